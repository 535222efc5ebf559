"""The server's side of Soup, against packets written out from the specifications."""

import pytest

from ordertrail.events.times import SECOND
from ordertrail.service.simulator.clocks import counting_clock
from ordertrail.service.simulator.soup import SoupPort


def opened(protocol="ouch-4.2"):
    port = SoupPort(protocol, "DAY1", counting_clock())
    port.release(9)
    return port


def log_in(port, sequence, session="", password="rehearsal"):
    connection = port.connect(0, 0)
    connection.received(b"\0\x2fLSIM001" + f"{password:<10}{session:>10}{sequence:>20}".encode(), 0)
    return connection


def accepted(sequence):
    return b"\0\x1fA      DAY1" + str(sequence).rjust(20).encode()


def sequenced(messages):
    return b"".join(bytes([0, len(message) + 1]) + b"S" + message for message in messages)


@pytest.mark.parametrize(
    ("asked", "fault", "first", "last"),
    [
        (1, {}, 1, 10),
        (7, {}, 7, 10),
        (0, {}, 11, 10),
        (50, {}, 11, 10),
        (7, {"repeats": 3}, 4, 10),
        (2, {"rewinds_to": 6}, 6, 10),
        (2, {"behind": 4}, 2, 6),
        (9, {"behind": 4}, 7, 6),
    ],
)
def test_a_login_is_answered_with_what_the_mirror_has(asked, fault, first, last):
    port = opened()
    vars(port.mirrors[0]).update(fault)
    assert log_in(port, asked).output(0) == accepted(first) + sequenced(
        port.market.messages[first - 1 : last]
    )


@pytest.mark.parametrize(("login", "code"), [({"password": "wrong"}, b"A"), ({"session": "DAY0"}, b"S")])
def test_a_refused_login_closes_the_line(login, code):
    connection = log_in(opened(), 1, **login)
    assert connection.output(0) == b"\0\2J" + code
    assert connection.closed


def test_souptcp_asked_past_its_end_waits_and_ends_with_an_empty_packet():
    port = opened("ouch-2.0")
    connection = port.connect(0, 0)
    connection.received(b"Lsim001REHEARSAL " + b" " * 10 + b"        12\n", 0)
    assert connection.output(0) == b"A      DAY1        12\n"
    port.end_session()
    assert connection.output(0) == b"".join(b"S" + m + b"\n" for m in port.market.messages[11:]) + b"S\n"
    assert connection.closed == "end of session"


def test_heartbeats_go_out_and_a_silent_client_is_dropped():
    connection = log_in(opened(), 11)
    connection.output(0)
    assert [connection.output(SECOND - 1), connection.output(SECOND)] == [b"", b"\0\1H"]
    connection.received(b"\0\1R", 10 * SECOND)
    connection.output(25 * SECOND)
    assert connection.closed is None
    connection.output(25 * SECOND + 1)
    assert connection.closed == "the client was silent"


@pytest.mark.parametrize("data", [b"\0\0", b"\0\1Q", b"\0\3UO1", b"\0\2L "])
def test_malformed_input_drops_the_line(data):
    connection = log_in(opened(), 1)
    connection.received(data, 0)
    assert connection.closed.startswith("malformed input")


def test_an_order_before_the_login_drops_the_line():
    port = opened()
    connection = port.connect(0, 0)
    connection.received(b"\0\x14UX" + b"SIM0000001    " + bytes(4), 0)
    assert connection.closed
    assert port.received == []
