import pytest


def fix(body, version="4.2", delimiter="|", time="20260317-14:30:00.125"):
    fields = [f"8=FIX.{version}", "9=100", "35=8", "49=INET", *body.split(), f"60={time}", "10=000", ""]
    return f"{time} : {delimiter.join(fields)}\n"


FILL = "17=1 55=AAPL 54=1 32=500 31=10"
LOGON = "8=FIX.4.2|9=5|35=A|554=secret|10=000|\n"


@pytest.mark.parametrize("delimiter", ["|", "\x01", "^A"])
@pytest.mark.parametrize("kind", ["20=0 150=2", "150=F"])
def test_a_fix_log_is_read_with_any_delimiter(office, delimiter, kind):
    office.trade("1 B 500 AAPL 10", "2 T 100 MSFT 20")
    noise = LOGON + "session started\n" + fix("17=0 150=0 55=AAPL 54=1 32=0") + fix(f"20=3 150=2 {FILL}")
    log = noise + fix(f"{kind} {FILL}", delimiter=delimiter)
    assert office.run(log).kinds == ["missing_in_file"]
    assert office.run(log + fix(f"{kind} 17=002 55=MSFT 54=5 32=100.0 31=20", delimiter=delimiter)).clean


def test_a_fix_42_bust_with_150_2_and_no_shares_removes_its_fill(office):
    log = fix(f"20=0 150=2 {FILL}") + fix("20=1 150=2 17=9 19=1 55=AAPL 54=1 32=0 31=0")
    assert office.trade("1 B 500 AAPL 10 broken").run(log).clean
    office.desk = None
    assert office.trade("1 B 500 AAPL 10").run(log).kinds == ["broken_one_side"]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (1, 2)])
@pytest.mark.parametrize("kind", ["20=2 150=2", "150=G"])
def test_chained_corrections_end_at_the_last_under_the_first_id(office, kind, order):
    reports = [
        fix(f"150=F {FILL}"),
        fix(f"{kind} 17=C1 19=1 55=AAPL 54=1 32=400 31=10.5"),
        fix(f"{kind} 17=C2 19=C1 55=AAPL 54=1 32=300 31=10.25"),
    ]
    log = "".join(reports[index] for index in order)
    verdict = office.trade("1 B 300 AAPL 10.25").run(log)
    assert verdict.clean
    assert "1 by id and side" in verdict.summary
    assert office.run(log + fix("150=H 17=X 19=C2")).kinds == ["broken_one_side"]


def test_a_resend_counts_once_and_an_unflagged_repeat_is_a_duplicate(office):
    office.trade("1 B 500 AAPL 10")
    first, resent = fix(f"150=F {FILL}"), fix(f"43=Y 150=F {FILL}")
    for log in (first + resent, resent, resent + first, first + fix(f"97=Y 150=F {FILL}")):
        assert office.run(log).clean
    assert office.run(first + first).kinds == ["duplicate"]


def test_a_bust_takes_only_its_side_of_a_self_trade(office):
    log = fix(f"150=F {FILL}") + fix(f"150=F {FILL}".replace("54=1", "54=2")) + fix("150=H 17=2 19=1 54=2")
    assert office.trade("1 B 500 AAPL 10", "1 S 500 AAPL 10 broken").run(log).clean


def test_a_fix_fill_after_midnight_utc_belongs_to_the_new_york_day(office):
    office.trade("1 B 500 AAPL 10", day="2026-01-15", hour=19.5)
    log = fix(f"150=F {FILL}", time="20260116-00:30:00") + fix(f"150=F {FILL}", time="20260115-00:30:00")
    assert office.run(log, day="2026-01-15").clean


def test_wrapped_reports_and_a_stream_without_line_ends_are_read(office):
    inner = fix("150=F 17=2 55=MSFT 54=2 32=1 31=2").strip().partition(" : ")[2]
    log = fix(f"150=F {FILL}").strip() + f"8=FIX.4.2|35=n|213=<RTRF>{inner}</RTRF>|10=000|"
    assert office.trade("1 B 500 AAPL 10", "2 S 1 MSFT 2").run(log).clean


def test_a_cut_or_damaged_report_is_a_break_with_its_line(office):
    whole = fix(f"150=F {FILL}")
    log = (
        whole + whole[: whole.index("31=10") + 4] + "\n" + whole[50:] + fix("150=F 17=5 55=X 54=1 32=x 31=1")
    )
    breaks = office.trade("1 B 500 AAPL 10").run(log).breaks
    assert sorted((row["kind"], row["line"]) for row in breaks) == [("unreadable_row", n) for n in (2, 3, 4)]


def test_a_profile_names_the_id_tag_and_filters_by_tag(office):
    log = fix("1=A 150=F 17=E9 880=1 55=AAPL 54=1 32=400 31=10") + fix(f"1=B 150=F {FILL}")
    assert office.trade("1 B 500 AAPL 10").run(log, "id_tag = 880", where=["1=a"]).kinds == ["quantity"]


def drop(version, kind, side, shares, price, match, source="PORT01", pad=" "):
    wide = 9 if version == "2.0" else 12
    fields = [
        f"34200.125,{kind},{source},DESK,00,0000001",
        *([] if version == "2.0" else [" " * 10]),
        f"{side},{shares:{pad}>6},{'AAPL':<{6 if version < '2.2' else 8}},{price:{pad}>11},FIRM",
        f"{5001:{pad}>{wide}},{match:{pad}>{wide}}",
        "R,Q" if version == "2.0" else "A,R,Q",
        *(["N,Y, "] if version == "2.3" else []),
        *(["     0.0000, "] if version >= "2.2" else []),
    ]
    line = ",".join(fields)
    assert len(line) == {"2.0": 91, "2.1": 110, "2.2": 126, "2.3": 132}[version]
    return f"{line}\r\n" if version < "2.2" else f"S{line}\n"


@pytest.mark.parametrize("pad", [" ", "0"])
@pytest.mark.parametrize("version", ["2.0", "2.1", "2.2", "2.3"])
def test_each_drop_version_is_read(office, version, pad):
    lines = [
        drop(version, "A", "B", 500, "10.0000", 99999, pad=pad),
        drop(version, "E", "B", 500, "10.0000", 1, pad=pad),
        drop(version, "E", "T", 500, "10.0000", 1, pad=pad),
        drop(version, "B", "T", 500, "10.0000", 1, pad=pad),
    ]
    office.trade("1 B 500 AAPL 10", "1 T 500 AAPL 10 broken")
    assert office.run("".join(lines) + "\r\n").clean
    assert office.run("".join(lines[:3])).kinds == ["broken_one_side"]


def test_drop_corrections_other_ports_and_damaged_lines(office):
    office.trade("1 B 300 AAPL 10.25")
    log = "H\n" + drop("2.3", "E", "B", 500, "10.0000", 1) + drop("2.3", "C", "B", 300, "10.2500", 1)
    phone = drop("2.3", "E", "S", 5, "9.0000", 2, source="$PHON ")
    assert office.run(log + phone).kinds == ["missing_in_journal"]
    assert office.run(log + phone, where=["source=PORT01"]).clean
    (row,) = office.run(log + phone[:70]).breaks
    assert (row["kind"], row["line"]) == ("unreadable_row", 4)


def capture(body):
    return fix(body, "4.4").replace("35=8", "35=AE")


def test_a_fill_of_no_shares_is_an_acknowledgement_unless_it_says_that_it_filled(office):
    log = fix(f"150=2 39=2 {FILL}")
    empty = "150=2 17=7 55=AAPL 54=1 32=0 31=0"
    assert office.trade("1 B 500 AAPL 10").run(log + fix(f"{empty} 39=0 14=0")).clean
    assert office.run(log + fix(f"{empty} 39=2 14=100")).kinds == ["unreadable_row"]


def test_a_security_id_finds_its_symbol_by_the_profile_or_an_earlier_message(office):
    log = fix("150=F 17=1 55=[N/A] 22=4 48=US0000000001 54=1 32=500 31=10")
    assert office.trade("1 B 500 AAPL 10").run(log).kinds == ["symbol"]
    assert office.run(log, "symbols = { US0000000001 = 'AAPL' }").clean
    assert office.run(fix("150=0 55=AAPL 48=US0000000001") + log.replace("55=[N/A]|", "")).clean


def test_only_the_legs_of_a_multileg_trade_count(office):
    office.trade("1 B 500 AAPL 10", "2 S 500 MSFT 4")
    summary = "150=F 442=3 37=A 17=9 55=PAIR 54=1 32=500 31=6"
    legs = fix(f"150=F 442=2 37=A {FILL}") + fix("150=F 442=2 37=A 17=2 55=MSFT 54=2 32=500 31=4")
    assert office.run(fix(summary) + legs).clean
    assert office.run(
        fix(f"{summary} 555=2 600=AAPL 624=1 687=500 637=10 600=MSFT 624=2 687=500 637=4")
    ).clean
    assert office.run(fix(summary) + legs + fix(summary.replace("37=A", "37=B"))).kinds == ["unreadable_row"]


@pytest.mark.parametrize("step", [1, -1])
def test_trade_capture_reports_are_read_with_their_replaces_and_cancels(office, step):
    reports = [
        capture("52=20260317-15:00:01 571=A 487=0 17=1 55=AAPL 32=400 31=9 552=1 54=1"),
        capture("52=20260317-15:00:02 571=B 572=A 487=2 17=8 55=AAPL 32=450 31=9 552=1 54=1"),
        capture("52=20260317-15:00:03 571=C 572=B 487=2 55=AAPL 32=500 31=10 552=1 54=1"),
    ]
    verdict = office.trade("1 B 500 AAPL 10").run("".join(reports[::step]))
    assert verdict.clean
    assert "1 by id and side" in verdict.summary
    for how in ("487=1", "856=6", "150=H", "487=4 54=2"):
        log = [*reports, capture(f"52=20260317-15:00:04 571=D 572=C {how}")]
        assert office.run("".join(log[::step])).kinds == ["broken_one_side"]


def test_a_trade_that_is_both_reported_and_captured_counts_once(office):
    office.trade("1 B 500 AAPL 10")
    assert office.run(fix(f"150=F {FILL}") + capture(f"571=A {FILL}")).clean
    assert office.run(capture(f"571=A {FILL}") + capture(f"571=B 570=Y {FILL}")).clean
    assert office.run(capture(f"571=A {FILL}") + capture(f"571=B {FILL}")).kinds == ["duplicate"]


def test_our_side_of_a_two_sided_capture_is_told_by_firm_order_or_filter(office):
    office.trade("1 B 500 AAPL 10")
    report = "571=A 17=1 55=AAPL 32=500 31=10 552=2 54=2 1=THEM 54=1 1=US"
    assert office.run(capture(report)).kinds == ["unreadable_row"]
    assert office.run(capture(report), where=["1=US"]).clean
    assert office.run(capture(report), where=["1=THEM"]).kinds == ["side"]
    assert office.run(capture(f"{report} 448=FIRM")).clean
    assert office.run(capture(f"{report} 11=MINE")).clean
