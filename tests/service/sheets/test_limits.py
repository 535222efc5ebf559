"""Oversized input is refused by name, in a process that may not use 2 GB."""

import gzip
import io
import resource
import signal
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from ordertrail.service.errors import UnusableInput
from ordertrail.service.sheets.files import read_bytes
from ordertrail.service.sheets.limits import Limits
from ordertrail.service.sheets.reference_tables import read_instruments, read_marks, read_opening_positions
from tests.service.reconcile.conftest import office  # noqa: F401
from tests.support.processes import rows, running, wait_until
from tests.support.venue import Venue

HEAD = b"Symbol,Qty,Price\n"


def sheet(**cells):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for place, value in cells.items():
        book.active[place] = value
    book.save(data)
    return data.getvalue()


def packed(block, times):
    return gzip.compress(HEAD) + gzip.compress(block) * times


def zip_that_claims(size):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = size
    return data.getvalue()


OVERSIZED = {
    "a far cell": (lambda: sheet(A1="Symbol", CQ1048576=1), "MiB of memory"),
    "only a far cell": (lambda: sheet(CQ1048576=1), "0,000,000 cells"),
    "a large workbook": (lambda: zip_that_claims(3 << 29), "iB once unpacked"),
    "a long line": (lambda: packed(b"x" * 1_000_000, 500), "1 MiB in one line"),
    "many rows": (lambda: packed(b"A,1,1\n" * 100_000, 1_000), "00,000 lines"),
    "many columns": (lambda: HEAD + b"," * 20_000, "16,384 columns"),
    "short rows under a wide header": (
        lambda: b"x," * 16_000 + b"Book,Cost," + HEAD + b"A,1\n" * 7_000,
        "cells",
    ),
}


def run_capped(*arguments, memory=2_000_000_000):
    return subprocess.run(
        [sys.executable, "-c", "from ordertrail.service.cli import main; main()", *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (memory, memory)),
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("name", OVERSIZED)
def test_reconcile_refuses_with_the_limit(office, name):  # noqa: F811
    content, limit = OVERSIZED[name]
    done = run_capped("reconcile", office.write(content()), "--journal", office.trade("1 B 1 A 1").save())
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "is over the limit of" in done.stderr
    assert limit in done.stderr


@pytest.mark.parametrize("name", OVERSIZED)
@pytest.mark.parametrize("read", [read_instruments, read_marks, read_opening_positions])
def test_a_reference_table_is_refused_and_its_reader_lives_on(tmp_path, name, read):
    content, limit = OVERSIZED[name]
    (tmp_path / "table").write_bytes(content())
    with pytest.raises(UnusableInput, match=f"over the limit of .*{limit}"):
        read(tmp_path / "table")


def test_running_out_of_memory_is_a_refusal_and_no_break(office):  # noqa: F811
    file, journal = office.write(packed(b"AB,11,11\n" * 100_000, 49)), office.trade("1 B 1 A 1").save()
    done = run_capped("reconcile", file, "--journal", journal, memory=400_000_000)
    assert done.returncode == 2
    assert "does not fit in the memory" in done.stderr


def test_a_file_at_its_limits_is_read_and_one_past_them_is_not(tmp_path):
    path = tmp_path / "table"
    path.write_bytes(gzip.compress(b"a\n" * 10))
    assert len(read_bytes(path, Limits(size=100, lines=10, cells=0))) == 20
    with pytest.raises(UnusableInput, match="limit of 9 lines"):
        read_bytes(path, Limits(size=100, lines=9, cells=0))


def test_a_fix_stream_needs_no_line_ends(tmp_path):
    (tmp_path / "log").write_bytes(b"8=FIX.4.2|35=0|10=000|" * 150_000)
    assert len(read_bytes(tmp_path / "log", Limits(1 << 30, 200_000, 0))) == 3_300_000


def test_a_sheet_that_starts_away_from_a1_keeps_its_lines(tmp_path):
    (tmp_path / "table").write_bytes(sheet(C4="Symbol", D4="Close", C6="A", D6=0))
    with pytest.raises(UnusableInput, match="line 6: the price"):
        read_marks(tmp_path / "table")


def test_a_running_service_refuses_oversized_opening_positions_and_goes_on_recording(tmp_path):
    journal, log = tmp_path / "ordertrail.db", tmp_path / "log"
    with Venue() as venue:
        config = venue.write_config(tmp_path, opening_positions="opening-{day}.xlsx")
        venue.release(50)
        with running("run", config, log=log, env=venue.env) as process:
            venue.wait_until_recorded(journal)
            day = rows("sessions", journal)[0]["day"]
            (tmp_path / f"opening-{day}.xlsx").write_bytes(sheet(A1="Symbol", CQ1048576=1))
            process.send_signal(signal.SIGHUP)
            wait_until(lambda: "over the limit of" in log.read_text(), "the refusal")
            venue.release(50)
            venue.wait_until_recorded(journal)
        assert venue.differences(journal) == []


def test_a_gzip_that_unpacks_to_far_more_than_records_do_is_refused_early(tmp_path, monkeypatch):
    monkeypatch.setattr("ordertrail.service.sheets.files._UNPACKED_AT_ANY_RATIO", 2 << 20)
    (tmp_path / "table").write_bytes(packed((b"x" * 999 + b"\n") * 1_000, 3))
    with pytest.raises(UnusableInput, match="limit of 2 MiB for a gzip that unpacks to over 100 times"):
        read_marks(tmp_path / "table")
