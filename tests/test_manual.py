"""The manual's commands run, its configs load and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ordertrail.service.sheets.reference_tables import read_opening_positions
from tests.support.processes import free_port, running
from tests.support.venue import Venue

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True
    )
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout.decode()


def test_the_first_two_commands():
    # `make test` is what runs this, so it is only asked what it would do.
    output = shell(blocks(README, "sh")[0].replace("make test", "make --dry-run test"), ROOT)
    assert "the books match" in output
    assert "pytest" in output


def test_the_first_look(tmp_path):
    output = shell(blocks(README, "sh")[1], tmp_path)
    assert all(word in output for word in ("REALIZED", "order_replaced", "CLEAN", "ok"))
    assert "</html>" in (tmp_path / "day.html").read_text()


@pytest.mark.parametrize("page", [README, ROOT / "docs/configuration.md"], ids=lambda page: page.name)
def test_the_config_records_a_port(page, tmp_path):
    with Venue(name="ouch-a", mirrors=2) as venue:
        config = (
            blocks(page, "toml")[0]
            .replace("8470", str(free_port()))
            .replace("USER01", venue.settings()["username"])
        )
        addresses = iter(venue.addresses)
        (tmp_path / "ordertrail.toml").write_text(
            re.sub(r"10\.0\.0\.\d:15000", lambda _: next(addresses), config)
        )
        assert "10.0." not in (tmp_path / "ordertrail.toml").read_text()
        (password,) = venue.env.values()
        venue.release(100)
        with running(
            "run", "ordertrail.toml", cwd=tmp_path, log=tmp_path / "log", env={"OUCH_A_PASSWORD": password}
        ):
            venue.wait_until_recorded(tmp_path / "ordertrail.db")
        assert venue.differences(tmp_path / "ordertrail.db") == []


def test_the_opening_positions_example(tmp_path):
    (tmp_path / "opening.csv").write_text(blocks(ROOT / "docs/configuration.md", "csv")[0])
    assert [(row.symbol, row.net) for row in read_opening_positions(tmp_path / "opening.csv")] == [
        ("AAPL", -500)
    ]


@pytest.mark.parametrize("page", [README, *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], target
