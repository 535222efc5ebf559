"""The switch's formats, against the examples of sections 2 and 3."""

import pytest

from ordertrail.events.protocols.ctci import PROTOCOL
from ordertrail.events.protocols.ctci.inputs import trailer_number
from ordertrail.events.protocols.ctci.outputs import read_output, trailer_day
from ordertrail.events.times import HOUR
from tests.support.ctci import fill, order, output, super_message


@pytest.mark.parametrize(
    "trailer", ["0034", "-34", "OL34", "OLX 0034", "mine OLX 0034 yours", "34 AXD", "0034 /200008041717"]
)
def test_each_input_trailer_format(trailer):
    assert trailer_number(trailer) == 34


@pytest.mark.parametrize(
    ("fields", "lines"),
    [
        ({"function": "good_morning"}, ["GOOD MORNING"]),
        ({"function": "good_night"}, ["GOOD NIGHT"]),
        ({"function": "suspend_seq_check"}, ["SUSPEND SEQ CHECK"]),
        ({"function": "allow_seq_check"}, ["ALLOW SEQ CHECK"]),
        ({"function": "system_check"}, ["SYSTEM CHECK"]),
        ({"function": "reset_order_seq", "sequence": 45}, ["RESET ORDER SEQ", "0045"]),
        ({"function": "reset_order_seq"}, ["RESET ORDER SEQ", "ANY"]),
        ({"function": "revert_to_seq_1"}, ["REVERT TO SEQ 1"]),
        ({"function": "restart_last_rcvd", "sequence": 7}, ["RESTART LAST RCVD", "0007"]),
        ({"function": "rtvl_last_out"}, ["RTVL LAST OUT"]),
        ({"function": "rtvl_out", "retrieval": 65535, "count": 15}, ["RTVL OUT 65535 15"]),
        (
            {"function": "number_gap", "retrieval": 1, "second_retrieval": 9, "route": "A", "station": "B"},
            ["NUMBER GAP 00001 00009 ROUTE=A ID=B"],
        ),
    ],
)
def test_typed_super_functions(fields, lines):
    text = PROTOCOL.inbound.encode({"type": "super", **fields})
    assert text == super_message(*lines)
    PROTOCOL.inbound.check(text)
    assert PROTOCOL.inbound.decode(text + b"\r\n0009") == {
        "type": "super",
        **fields,
        "switch": {"sequence": 9},
    }


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"type": "super", "function": "reboot"}, "unknown function"),
        ({"type": "super", "function": "rtvl_out", "retrieval": 0}, "retrieval must be 1 to 65535"),
        ({"type": "super", "function": "rtvl_last_out", "count": 16}, "count must be 1 to 15"),
        ({"type": "super", "function": "restart_last_rcvd"}, "not a SUPER function"),
        ({"type": "super", "function": "good_night", "hour": 5}, "hour"),
        ({"type": "admin", "destination": "ABCDN2"}, "text"),
    ],
)
def test_bad_fields_are_named(fields, cause):
    with pytest.raises(ValueError, match=cause):
        PROTOCOL.inbound.encode(fields)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"AZ 1", "three header lines"),
        (order(1).replace(b"ORDER", b"OFFER"), "line 1A"),
        (order(1).replace(b"\r\n\r\nB", b"\r\nB"), "blank line"),
        (order(1) + b"\0", "printable ASCII"),
        (super_message("REBOOT"), "not a SUPER function"),
        (b"\r\n\r\nADMIN\r\n\r\nHELLO", "destination"),
        (b"\r\n\r\nADMIN ABCDN2\r\n\r\nORDERTRAIL PROBE 0001 5", "reserved"),
        (b"\r\n\r\nADMIN ABCDN2\r\n\r\n" + b"x" * 1024, "CTCI allows 1024"),
    ],
)
def test_bad_inputs_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        PROTOCOL.inbound.check(text)


def test_a_number_gap_is_read_from_all_of_its_lines():
    message = output(7, 9, ["STATUS", "NUMBER GAP", "0001 0002 0003 0004", "0016"], kind="P", remark="PD")
    assert PROTOCOL.outbound.decode(message) == {
        "type": "number_gap",
        "numbers": [1, 2, 3, 4, 16],
        "switch": {"originator": "HSW001", "sequence": 7, "retrieval": 9, "possible_duplicate": True},
    }


def test_the_stamp_is_the_trailers():
    assert PROTOCOL.stamp(output(2, 2, fill(1), resend=1)) == 19 * HOUR // 2
    assert PROTOCOL.stamp(b"ABCDN2 HSW001 0001 R\r\nAZ0003/031726") is None


@pytest.mark.parametrize(
    "trailer",
    [
        "093000170326ABCDN2/000007\r\nRSNDABCDN2/000003",
        " 093000 170326  ABCDN2 / 00007 \r\n RSND  ABCDN2 / 00003 \r\n ",
        "093000170326 ABCDN2/0007 RSND ABCDN2/0003",
        "093000170326 ABCDN2/0007\nRSND ABCDN2/0003 OTHER PD\n",
    ],
)
def test_spacing_in_an_output_trailer_does_not_matter(trailer):
    message = "\r\n".join(["ABCDN2 HSW001 0007 R", *fill(1), trailer]).encode()
    read = read_output(message)
    assert (read.body, read.station, read.retrieval, read.resend_of) == (fill(1), "ABCDN2", 7, 3)
    assert (PROTOCOL.stamp(message), trailer_day(message)) == (19 * HOUR // 2, None)
