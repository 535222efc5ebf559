import pytest

from ordertrail.events.journal.records import Instrument
from ordertrail.events.money import SCALE
from ordertrail.service.config.loading import check_environment, load_config
from ordertrail.service.errors import UnusableInput

CONFIG = """\
journal = "books/ordertrail.db"
listen = "127.0.0.1:8470"

[sessions.ouch-a]
protocol = "ouch-4.2"
addresses = ["127.0.0.1:15000", "[::1]:15000"]
username = "USER01"
password_env = "OUCH_A_PASSWORD"

[limits.ABCD]
buy = 5_000_000
sell = 2500.25
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setenv("OUCH_A_PASSWORD", "secret")
    monkeypatch.delenv("ORDERTRAIL_TOKEN", raising=False)

    def load(text, encoding="utf-8"):
        (tmp_path / "c.toml").write_bytes(text.encode(encoding))
        config = load_config(tmp_path / "c.toml")
        check_environment(config)
        return config

    return load


def test_paths_are_relative_to_the_file_and_amounts_are_exact(load, tmp_path):
    config = load(CONFIG)
    assert config.journal == str(tmp_path / "books/ordertrail.db")
    assert [(limit.firm, limit.currency, limit.buy, limit.sell) for limit in config.limits] == [
        ("ABCD", "USD", 5_000_000 * SCALE, 2_500_250_000)
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    assert load(CONFIG.replace("\n", "\r\n"), encoding) == load(CONFIG)


def test_a_firm_can_have_limits_in_several_currencies(load):
    text = CONFIG.replace("[limits.ABCD]", '[[limits.ABCD]]\ncurrency = "sek"\nbuy = 1\n[[limits.ABCD]]')
    assert [limit.currency for limit in load(text).limits] == ["SEK", "USD"]


def test_instruments_come_from_a_table_or_a_file(load, tmp_path):
    (tmp_path / "books.csv").write_text("Order book id,Symbol,Currency\n101,ERIC B,SEK\n")
    for value in ('"books.csv"', '{ 101 = { symbol = "ERIC B", currency = "SEK" } }'):
        config = load(CONFIG.replace("username", f"instruments = {value}\nusername"))
        assert config.sessions["ouch-a"].instruments == {"101": Instrument("ERIC B", "SEK")}


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("addresses", "adresses", "sessions.ouch-a.adresses: unknown key; did you mean addresses?"),
        ("journal =", "colour =", "colour: unknown key; the keys are"),
        (
            "OUCH_A_",
            "OTHER_",
            "sessions.ouch-a.password_env: the environment variable OTHER_PASSWORD is not set",
        ),
        (
            "127.0.0.1:15000",
            "127.0.0.1",
            "sessions.ouch-a.addresses: '127.0.0.1' is not an address; write HOST:PORT",
        ),
        ("1:15000", "1:99999", "sessions.ouch-a.addresses: '127.0.0.1:99999' is not an address"),
        ('"USER01"', "1", "sessions.ouch-a.username: expected text in quotes, got a whole number"),
        ('"USER01"', '"TOOLONG"', "sessions.ouch-a.username: must be 1 to 6"),
        ('username = "USER01"', "", "sessions.ouch-a.username: is missing"),
        ("ouch-4.2", "ouch", "sessions.ouch-a.protocol: 'ouch' is unknown; use one of ouch-2.0"),
        ("username", 'transport = "udp"\nusername', "sessions.ouch-a.transport: 'udp' is unknown"),
        (
            "username",
            "send = true\nusername",
            "sessions.ouch-a.send: sending needs a token; export ORDERTRAIL_TOKEN",
        ),
        ("127.0.0.1:8470", "0.0.0.0:8470", "listen: an address beyond loopback needs a token"),
        ("5_000_000", "-1", "limits.ABCD.buy: -1 is not an amount above 0"),
        ("5_000_000", "nan", "limits.ABCD.buy: nan is not an amount"),
        ("listen", 'opening_positions = "a.csv"\nlisten', "opening_positions: must hold {day}"),
        ("buy =", "order_value = 0\nbuy =", "limits.ABCD.order_value: 0 is not an amount above 0"),
        ("buy =", "enforce = 1\nbuy =", "limits.ABCD.enforce: expected true or false"),
        ('"ouch-4.2"', '"ouch-nordic-5"\nnight = true', "sessions.ouch-a.night: ouch-nordic-5 has no night"),
        ("buy =", "buy", "is not valid TOML"),
    ],
)
def test_a_mistake_names_its_key_and_the_fix(load, old, new, told):
    with pytest.raises(UnusableInput) as refusal:
        load(CONFIG.replace(old, new))
    assert told in str(refusal.value)


@pytest.mark.parametrize("key", ["password", "password_env"])
def test_a_password_put_in_the_file_is_refused_without_being_repeated(load, key):
    with pytest.raises(UnusableInput, match=key) as refusal:
        load(CONFIG.replace('password_env = "OUCH_A_PASSWORD"', f'{key} = "hunter22"'))
    assert "hunter22" not in str(refusal.value)
