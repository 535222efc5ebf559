"""Whose word a message is, and which of those that we cannot read could be fills."""

import pytest

from ordertrail.events.journal import records
from ordertrail.events.protocols.ctci.outputs import trailer_day
from tests.events.protocols.ctci.test_ordering import Station
from tests.support.ctci import aces_fill, fill, order, output

ACCEPTED = ["AZ 1 .SM", "ACCEPTED 20260317 093000 0B3000000007"]
CANCELED = ["AZ 1 .SM", "B 500 KMGB 10.5", "UR OUT 500", "0B3000000007"]
REJECTED = ["STATUS", "REJ - ERRORS", *order(1, 500).decode().split("\r\n"), "0001"]


def admin(originator, body):
    return output(2, 2, body, kind="A").replace(b"HSW001", originator)


def with_open_order(originator=b"HSW001"):
    station = Station()
    station.record(records.Sent, 1, order(1, 500) + b"\r\n0001", 1)
    return station.hear(output(1, 1, ACCEPTED, kind="S").replace(b"HSW001", originator))


@pytest.mark.parametrize(
    "body",
    [
        fill(7, branch="AZ"),
        aces_fill(),
        REJECTED,
        CANCELED,
        ["STATUS", "NUMBER GAP", "0001"],
        ["BOT", "1OO KMGB"],
    ],
)
def test_another_subscribers_text_is_only_text(body):
    station = with_open_order().hear(admin(b"KSECN1", body))
    assert (station.types()[-1], station.events[-1]["message"]["text"]) == ("admin_message", body)
    assert station.only("order", "status", "open", "executed") == ("open", 500, 0)
    assert station.only("session", "complete", "anomalies") == (True, 0)


@pytest.mark.parametrize("body", [fill(7, branch="AZ"), REJECTED])
def test_a_report_or_reject_typed_as_admin_is_text_where_the_originator_does_not_tell(body):
    station = with_open_order().hear(admin(b"ACESN1", body))
    assert station.only("order", "status", "executed") == ("open", 0)


@pytest.mark.parametrize("originator", [b"HSW001", b"NEW001", b"NMCTR1"])
def test_a_cancel_is_booked_under_any_mnemonic_that_has_sent_other_types(originator):
    assert with_open_order(originator).hear(admin(originator, CANCELED)).only("order", "status") == (
        "canceled",
    )


def test_a_quoted_trailer_is_not_the_messages_own():
    message = admin(b"KSECN1", ["SEE", "093000180326 ABCDN2/000777"])
    assert trailer_day(message) == "2026-03-17"
    assert with_open_order().hear(message).gaps() == []


GARBLED = [line.replace("100 KMGB", "1?0 KMGB") for line in fill(1)]


@pytest.mark.parametrize(
    "message",
    [
        output(1, 1, GARBLED),
        output(1, 1, GARBLED, kind="A"),
        output(1, 1, [line.replace("700", "7?0") for line in aces_fill()], kind="A"),
        output(1, 1, ["\x01\xfe\x80"], kind="A"),
        output(1, 1, GARBLED).replace(b"HSW001 0001", b"HSW?"),
        output(1, 1, fill(1)).replace(b"0001 R\r\n", b"00"),
        output(1, 1, fill(1)).replace(b"\r\n", b"|"),
        output(1, 1, ["TTEN", *GARBLED], kind="T"),
    ],
)
def test_a_garbled_execution_is_never_complete(message):
    station = Station().hear(message)
    assert station.only("alert", "kind") == ("unreadable_messages",)
    assert (
        "1 message cannot be read, the first at sequence number 1"
        in station.only("session")["incomplete_because"]
    )


def test_a_day_in_which_nothing_parses_raises_one_alert():
    station = Station().hear(*[b"8=FIX.4.2\x0135=8"] * 3).give_up()
    assert station.only("alert", "kind") == ("unreadable_messages",)
    assert station.only("session")["incomplete_because"][0].startswith("3 messages cannot be read")


@pytest.mark.parametrize(
    "body", [["OTHER ABCD", "TTEN", "0000420760000123U"], ["OTHER ABCD", "CCLK", "0760000123"]]
)
def test_trade_reportings_messages_leave_the_day_complete(body):
    station = Station().hear(output(1, 1, body, kind="T"))
    assert (station.only("session", "complete", "anomalies"), station.rows("alert")) == ((True, 1), [])


def test_a_captures_resend_that_may_be_of_a_lost_resend_is_not_booked_in_silence():
    station = Station().hear(
        output(1, 1, fill(1)), output(3, 3, fill(2)), output(5, 5, aces_fill(), resend=2)
    )
    station.hear(output(6, 6, aces_fill(), resend=4))
    assert station.only("position", "bought", "complete") == (900, False)


def test_a_capture_that_may_begin_at_the_wrap_is_incomplete():
    assert Station().fills((1, 10_000)).only("alert", "kind") == ("numbering_unclear",)
