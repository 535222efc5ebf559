import os
import re
import signal

import httpx

from ordertrail.events.protocols import PROTOCOL_NAMES
from ordertrail.service.demo import run_demo, stage
from ordertrail.service.simulator.soup import SoupPort
from tests.support.processes import ordertrail, rows, running, wait_until


def figures(output, label):
    (line,) = re.findall(rf"^ +{label}  +([\d, ]+)$", output, re.MULTILINE)
    return [int(figure.replace(",", "")) for figure in line.split()]


def test_the_demo_tells_what_its_journal_holds(tmp_path):
    folder = tmp_path / "kept"
    output = ordertrail("demo", "--keep", folder, timeout=280).stdout
    journal = folder / "ordertrail.db"

    assert len(re.findall(r"^\d\. ", output, re.MULTILINE)) == 6
    assert "OK: the books match" in output
    assert "OK: it found the planted break, and no other." in output
    assert figures(output, "ouch orders") == [len(rows("orders", journal, "--session", "ouch")), 0]
    for session in ("ouch", "ctci"):
        fills = rows("executions", journal, "--session", session)
        assert figures(output, f"{session} executions") == [len(fills), 0]
        assert all(figure > 0 for figure in figures(output, session))
    ordertrail("reconcile", folder / "clearing.csv", "--journal", journal, status=1)


def test_the_demo_fails_when_the_books_differ(monkeypatch, capsys):
    honest = SoupPort.execution_rows
    monkeypatch.setattr(SoupPort, "execution_rows", lambda port: honest(port)[1:])
    monkeypatch.setattr(stage, "PATIENCE_SECONDS", 3)
    assert run_demo(None, 1, None) == 1
    captured = capsys.readouterr()
    assert "the demo failed" in captured.err
    assert "OK" not in captured.out


def test_keep_refuses_a_folder_that_holds_files(tmp_path):
    (tmp_path / "ordertrail.db").write_text("mine")
    assert "new or empty folder" in ordertrail("demo", "--keep", tmp_path, status=2).stderr
    assert os.listdir(tmp_path) == ["ordertrail.db"]


def test_serve_names_a_bad_address():
    assert "is not an address" in ordertrail("demo", "--serve", "--listen", "nowhere", status=2).stderr


def test_serve_shows_a_live_day_and_cleans_up(tmp_path):
    log, scratch = tmp_path / "log", tmp_path / "scratch"
    scratch.mkdir()
    with running("demo", "--serve", "--listen", "127.0.0.1:0", log=log, env={"TMPDIR": str(scratch)}) as demo:
        try:
            url = wait_until(lambda: re.search(r"http://127.0.0.1:\d+", log.read_text()), "the address")[0]
            with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
                assert "<html" in client.get("/").text
                wait_until(
                    lambda: all(f'"{name}"' in client.get("/v1/sessions").text for name in PROTOCOL_NAMES),
                    "a session of each protocol",
                )
                first = client.get("/v1/limits").text
                wait_until(lambda: client.get("/v1/limits").text != first, "the gauges to move")
        finally:
            demo.send_signal(signal.SIGTERM)
            status = demo.wait(60)
    assert status == 0
    assert os.listdir(scratch) == []
