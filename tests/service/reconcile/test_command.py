import csv
import re

import pytest

from ordertrail.events.journal import records
from ordertrail.events.times import HOUR
from ordertrail.service.errors import UnusableInput
from tests.events.protocols.ctci.applications.support import Station, executed
from tests.events.protocols.ctci.applications.test_risk import tcak, ttfr
from tests.support.desk import DAY
from tests.support.processes import ordertrail
from tests.support.shared import shared_file
from tests.support.venue import Venue

HEAD = "Match,Symbol,Side,Qty,Price\n"
FILE = HEAD + "1,AAPL,B,500,10\n"
END_OF_DAY = {"type": "system_event", "timestamp": 20 * HOUR, "event": "E"}


def test_loose_ends_are_in_the_summary_and_leave_the_day_clean(office):
    office.trade("1 B 500 AAPL 10 order=A")
    office.desk.send(
        {"type": "enter_order", "token": "NEW", "side": "B", "shares": 1, "symbol": "X", "price": "1"}
    )
    office.desk.receive({"type": "broken_trade", "timestamp": 11 * HOUR, "token": "A", "match": 99})
    for verdict in (office.run(), office.run(FILE)):
        assert verdict.clean
        for words in ("never reached End of Day", "1 day order still open: A", "1 pending send", "1 anomaly"):
            assert words in verdict.summary


def test_ctci_recaps_and_tcak_amounts_are_in_the_summary_and_leave_the_day_clean(office):
    office.desk = Station()
    recap = "OTHER FIRM|TCRC|02       0760000123R       0760000124R000002 "
    office.desk.receive(executed(500, "FILLS"), tcak(5125, 7), recap, ttfr(shares=400, more=" "))
    verdict = office.run()
    assert verdict.clean
    for words in (
        "FIRM's buy amount is 5125 in TCAK, and 5125.0000 in our books",
        "FIRM's sell amount is 7 in TCAK, and 0.0000 in our books",
        "the TCRC recap has 2 standing trades of the day, and our books 1",
        "1 of FIRM's trades are only in the TTFR recap, and 1 only in our books",
    ):
        assert words in verdict.summary
    assert "End of Day" not in verdict.summary


def test_a_finished_day_has_nothing_to_report(office):
    office.trade("1 B 500 AAPL 10").desk.receive(END_OF_DAY)
    assert "nothing to report" in office.run().summary


def test_with_no_file_nothing_is_compared_and_nothing_is_called_clean(office):
    report = office.folder / "report.html"
    verdict = office.trade("1 B 500 AAPL 10").run(report=report)
    assert verdict.status == 0
    for text in (verdict.summary, report.read_text()):
        assert "nothing was compared" in text
        assert "clean" not in text.lower()


@pytest.mark.parametrize("why", ["no known symbol or side", "moved on", "cannot be read"])
def test_a_session_that_is_incomplete_for_any_reason_is_never_clean(office, why):
    desk = office.trade("1 B 500 AAPL 10").desk
    if why == "moved on":
        desk.open("DAY2", "2026-03-18")
    elif why == "cannot be read":
        desk.receive(b"?")
    else:
        fill = {"timestamp": 11 * HOUR, "token": "UNSEEN", "shares": 5, "price": "1", "match": 2}
        desk.receive({"type": "executed", **fill})
    for verdict in (office.run(day=DAY), office.run(FILE + "2,IBM,B,5,1\n" * ("symbol" in why), day=DAY)):
        assert (verdict.status, verdict.breaks) == (1, [])
        assert "INCOMPLETE" in verdict.summary
        assert why in verdict.summary


@pytest.mark.parametrize("how", ["open", "abandoned", "hole"])
def test_a_day_with_a_gap_is_never_clean(office, how):
    desk = office.trade("1 B 500 AAPL 10").desk
    if how == "hole":
        desk.record(records.Hole, 3, "bytes were lost")
    else:
        desk.receive(END_OF_DAY, first=9)
    if how == "abandoned":
        desk.record(records.GapAbandoned, 8)
    for verdict in (office.run(), office.run(FILE), office.run("Symbol,Net\nAAPL,500\n", positions=True)):
        assert (verdict.status, verdict.breaks) == (1, [])
        assert "INCOMPLETE" in verdict.summary


def test_ids_that_two_sessions_share_find_their_own_trades_and_filters_narrow_both_sides(office):
    office.trade("1 B 500 AAPL 10").trade("1 B 70 AAPL 11", session="other", firm="ABCD")
    text = "Match,Symbol,Side,Qty,Price,MPID\n1,AAPL,B,70,11,ABCD\n1,AAPL,B,500,10,FIRM\n"
    assert office.run(text).clean
    assert office.run(text.replace("70,11", "70,12")).kinds == ["price"]
    assert office.run(text.replace("70,11", "70,12"), firm=["firm"]).clean
    assert office.run(FILE).kinds == ["missing_in_file"]
    assert office.run(FILE, session=["port"]).clean
    with pytest.raises(UnusableInput, match="no session 'prot'; it has other, port"):
        office.run(FILE, session=["prot"])


def test_another_journal_is_compared_and_its_gap_counts(office):
    same = office.trade("1 B 500 AAPL 10").save()
    office.desk.receive(END_OF_DAY, first=9)
    gapped = office.save()
    office.desk = None
    office.trade("1 B 500 AAPL 10", session="backup")
    assert office.run(file=str(same)).clean
    assert office.run(file=str(same), positions=True).clean
    assert office.run(file=str(gapped))[:2] == (1, [])
    assert office.trade("2 S 1 MSFT 2").run(file=str(same)).kinds == ["missing_in_file"]


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ('Symbol,Position\naapl,"1,500"\nMSFT,(200)\nIBM,0\nTotal,1300\n', []),
        ("Symbol,Net Pos\nAAPL,1500\nMSFT,-200\n,1300\n", []),
        ("Symbol,Net\nAAPL,1500\nMSFT,-200\n,1299\n", ["unreadable_row"]),
        ("Symbol,Opening Position,Net Qty,Closing Qty\nAAPL,1000,500,1500\nMSFT,0,-200,-200\n", []),
        ("Ticker;Long;Short\nAAPL;1.500;\nMSFT;;200\n", []),
        ("Firm,Symbol,Long/Short,Qty\nFIRM,AAPL,Long,1000\nFIRM,AAPL,L,500\nFIRM,MSFT,Short,200\n", []),
        ("Date,Symbol,Net\n2026-03-16,AAPL,1\n2026-03-17,AAPL,1500\n2026-03-17,MSFT,-200\n", []),
        ("Symbol,Net\nAAPL,1500\nMSFT,200\n", ["quantity"]),
        ("Symbol,Net\nAAPL,1500\nSUM,5\n", ["missing_in_file", "missing_in_journal"]),
        ("Symbol,Net\nAAPL,1500\nMSFT,?\n", ["unreadable_row"]),
        ("Firm,Symbol,Net\nFIRM,AAPL,1500\nABCD,MSFT,-200\n", ["missing_in_journal", "missing_in_file"]),
    ],
)
def test_a_position_statement_is_compared_with_opening_positions_included(office, text, kinds):
    office.trade("1 B 500 AAPL 10", "2 T 200 MSFT 20", "3 B 9 MSFT 20 broken")
    office.desk.submit(
        records.OpeningPositionsSet(0, [records.OpeningPosition("FIRM", "AAPL", "USD", 1000, 1)])
    )
    assert office.run(text, positions=True).kinds == kinds


def test_an_opening_position_is_not_taken_for_the_closing_one(office):
    with pytest.raises(UnusableInput, match="--column net="):
        office.trade("1 B 500 AAPL 10").run("Symbol,Opening Position,At 4pm\nAAPL,500,0\n", positions=True)


def test_the_report_stands_alone_and_keeps_text_as_text(office):
    report = office.folder / "report.html"
    office.trade("1 B 500 AAPL 10").run(f"{HEAD}1,AAPL,B,400,10\n2,<script>x</script>,B,1,1\n", report=report)
    page = report.read_text()
    for expected in (
        "2 breaks",
        "1,AAPL,B,400,10",
        "Line 2 of theirs",
        "5,000.00",
        "4,000.00",
        "&lt;script&gt;",
    ):
        assert expected in page
    assert not re.search("<script|src=|href=|url\\(", page, re.IGNORECASE)
    with pytest.raises(UnusableInput, match="overwrite"):
        office.run(FILE, report=office.folder / "theirs")


def test_exit_statuses_and_formats(office):
    journal = office.trade("1 B 500 AAPL 10").save()

    def run(content, *arguments, status):
        return ordertrail("reconcile", office.write(content), "--journal", journal, *arguments, status=status)

    assert "CLEAN" in run(FILE, status=0).stdout
    (row,) = csv.DictReader(run(FILE + "2,=SUM(A1),B,1,1\n", "--format", "csv", status=1).stdout.splitlines())
    assert (row["kind"], row["symbol"], row["line"]) == ("missing_in_journal", "'=SUM(A1)", "3")
    assert run(bytes(range(256)), status=2).stderr.count("\n") == 1


@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04 not a workbook", b"\x1f\x8b cut", b"\xff\xfea", b"a,b\n1,2\n"]
)
def test_a_file_that_is_no_trade_file_is_refused(office, content):
    with pytest.raises(UnusableInput, match="theirs"):
        office.trade("1 B 500 AAPL 10").run(content)


def test_a_simulated_day_agrees_with_its_clearing_file(tmp_path):
    venue, journal = Venue(), tmp_path / "j.db"
    venue.port.release(3000)
    stream, clearing = venue.write_stream(tmp_path / "day"), venue.write_clearing_file(tmp_path / "day.csv")
    ordertrail(
        "import", stream, "--protocol", "ouch-4.2", "--session", "a", "--day", DAY, "--journal", journal
    )
    assert re.search(r"\d{3} by id and side", ordertrail("reconcile", clearing, "--journal", journal).stdout)


@pytest.mark.parametrize("protocol", ["ouch-nordic-4", "ctci"])
def test_a_sample_day_agrees_with_its_own_export(tmp_path, protocol):
    journal, export = ("--journal", tmp_path / "j.db"), tmp_path / "export.csv"
    stream = shared_file(f"samples/{protocol}.stream")
    ordertrail(
        "import", stream, "--protocol", protocol, "--session", "a", "--day", DAY, "--firm", "FIRM", *journal
    )
    export.write_text(ordertrail("executions", "--format", "csv", *journal).stdout)
    assert "by id and side" in ordertrail("reconcile", export, *journal).stdout
