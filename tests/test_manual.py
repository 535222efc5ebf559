"""The manual's commands run, its configs load and its links lead somewhere."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from ordertrail.service.sheets.reference_tables import read_opening_positions
from tests.service.http.harness import require
from tests.support.processes import free_port, rows, running
from tests.support.venue import Venue

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    process = subprocess.Popen(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        output, errors = process.communicate(timeout=600)
    finally:
        # A script that fails leaves its background jobs behind.
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert process.returncode == 0, output + errors
    return output


def free_ports_in_a_row(count):
    while True:
        ports = range(first := free_port(), first + count)
        with suppress(OSError, OverflowError):
            for port in ports:
                with socket.socket() as probe:
                    probe.bind(("127.0.0.1", port))
            return ports


def test_the_first_two_commands():
    # `make test` is what runs this, so it is only asked what it would do.
    output = shell(blocks(README, "sh")[0].replace("make test", "make --dry-run test"), ROOT)
    assert "the books match" in output
    assert "pytest" in output


def test_the_first_look(tmp_path):
    output = shell(blocks(README, "sh")[1], tmp_path)
    assert all(word in output for word in ("REALIZED", "order_replaced", "CLEAN", "ok"))
    assert "</html>" in (tmp_path / "day.html").read_text()


def test_the_operators_day(tmp_path):
    require(shutil.which("curl"), "curl")
    # Only the TCP ports and the pace differ from the page.
    changes = dict(zip(("15000", "15001", "8470"), free_ports_in_a_row(3), strict=True))
    changes["--rate 10"] = "--rate 1000"
    script = "".join(blocks(ROOT / "docs/operators-day.md", "sh"))
    output = shell(re.sub("|".join(changes), lambda found: str(changes[found[0]]), script), tmp_path)
    assert re.search(r"warning +pre_alert .*critical +alert ", output, re.DOTALL)
    assert re.findall("CLEAN|exit status 1", output) == ["CLEAN", "exit status 1", "CLEAN"]
    assert "missing_in_journal" in output
    (adjustment,) = rows("adjustments", tmp_path / "ordertrail.db")
    assert (adjustment["kind"], adjustment["exec_id"], adjustment["by"]) == ("fill", "900001", "ops")
    closing = rows("positions", tmp_path / "archive.db")
    assert {row["day"] for row in closing} == {"2026-03-17"}
    assert {
        row["symbol"]: opening
        for row in rows("positions", tmp_path / "ordertrail.db")
        if (opening := row["net"] - row["bought"] + row["sold"])
    } == {row["symbol"]: row["net"] for row in closing if row["net"]}


def test_the_readme_lists_every_page():
    table = README.read_text().partition("## Docs")[2]
    assert set(re.findall(r"docs/([\w-]+\.md)", table)) == {page.name for page in ROOT.glob("docs/*.md")}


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
