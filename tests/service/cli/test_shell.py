"""The command as a shell's user meets it: pipes, help and completion."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ordertrail.service.journals import open_journal
from tests.support.desk import Desk
from tests.support.ouch import accepted, canceled, executed, trade
from tests.support.processes import COMMAND, ordertrail, rows


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    path = tmp_path_factory.mktemp("shell") / "ordertrail.db"
    with open_journal(str(path), write=True) as opened:
        opened.acquire()
        Desk(journal=opened).receive(
            accepted("OPEN"),
            accepted("PART"),
            executed("PART", 40, "10", 1),
            accepted("GONE"),
            canceled("GONE", 100),
            *trade("DONE", "B", 100, "10", 2),
        )
    return path


def into_a_closed_pipe(*arguments):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        result = subprocess.run(
            [*COMMAND, *map(str, arguments)], stdout=pipe, stderr=subprocess.PIPE, timeout=90
        )
    return result.returncode, result.stderr.decode()


@pytest.mark.parametrize(
    "command", ["orders", "executions --format csv", "events --follow --format jsonl", "verify"]
)
def test_a_reader_that_leaves_is_no_failure(journal, command):
    assert into_a_closed_pipe(*command.split(), "--journal", journal) == (0, "")


def test_a_reader_that_leaves_does_not_make_a_day_clean(journal, tmp_path):
    trades = tmp_path / "trades.csv"
    trades.write_text("symbol,side,quantity,price\nABCD,B,40,10\n")
    assert into_a_closed_pipe("reconcile", trades, "--journal", journal)[0] == 1


def test_live_orders_are_those_that_can_still_fill(journal):
    assert [row["order_id"] for row in rows("orders", journal, "--status", "live")] == ["OPEN", "PART"]


def test_one_of_a_thing_is_singular(journal):
    assert "7 messages, 1 day and 0 snapshots" in ordertrail("verify", "--journal", journal).stdout


def test_h_is_help():
    assert "reconcile" in ordertrail("-h").stdout
    assert "--status" in ordertrail("orders", "-h").stdout


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("rec", "reconcile"), ("orders --status li", "live"), ("decode --protocol ra", "rash-1.1")],
)
def test_bash_completes(typed, offered):
    script = f"""
        eval "$(ordertrail --show-completion)"
        COMP_WORDS=(ordertrail {typed}) COMP_CWORD={len(typed.split())}
        _ordertrail_completion ordertrail
        echo "${{COMPREPLY[@]}}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert result.stdout.split() == [offered], result.stderr
