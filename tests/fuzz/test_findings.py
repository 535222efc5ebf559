"""Inputs that once made a target fail, and their kin."""

import pytest

from ordertrail.service.config.loading import load_config
from ordertrail.service.errors import UnusableInput
from ordertrail.service.reconcile.profile import load_profile

NORDIC = """[sessions.n]
protocol = "ouch-nordic-4"
addresses = ["127.0.0.1:1"]
username = "USER"
password_env = "P"
"""
CONFIGS = {
    "a long number": "snapshot_every = " + "9" * 4400,
    "a long hexadecimal number": "[sessions.n]\nprotocol = 0x" + "f" * 4000,
    "a long key": NORDIC + f'instruments.{"9" * 4400}.symbol = "ABC"',
    "deep lists": "limits = " + "[" * 2000,
    "a NUL in a path": NORDIC + r'instruments = "\u0000"',
}


@pytest.mark.parametrize("name", CONFIGS)
def test_a_config_that_python_cannot_take_is_refused_by_name(tmp_path, name):
    path = tmp_path / "odd.toml"
    path.write_text(CONFIGS[name])
    with pytest.raises(UnusableInput, match=r"odd\.toml"):
        load_config(path)


def test_a_nul_in_a_profiles_encoding_is_refused_by_its_key(tmp_path):
    path = tmp_path / "odd.toml"
    path.write_text(r'encoding = "\u0000"')
    with pytest.raises(UnusableInput, match=r"odd\.toml: encoding"):
        load_profile(path, [], [])
