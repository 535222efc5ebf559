"""The fold of output messages written out by hand: each in its place, and each once."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ordertrail.events.journal import records
from tests.support.ctci import fill, order, output
from tests.support.desk import Desk


class Station(Desk):
    def __init__(self):
        super().__init__("ctci", firm="ABCD")

    def hear(self, *messages):
        self.record(records.Received, 0, list(messages), 1)
        return self

    def fills(self, *numbers, digits=6):
        """Each is a sequence and a retrieval number. The fills count on from 1."""
        start = self.next
        self.next += len(numbers)
        return self.hear(*(output(*pair, fill(n), digits=digits) for n, pair in enumerate(numbers, start)))

    def reconnect(self):
        self.record(records.Noted, "logon")
        return self

    def give_up(self):
        self.record(records.GapAbandoned, 10**6, 1)
        return self

    def booked(self):
        return [int(row["exec_id"]) for row in self.rows("execution")]

    def gaps(self):
        return [(gap["first"], gap["last"]) for gap in self.only("session")["gaps"]]


@pytest.mark.parametrize(
    ("numbers", "digits", "gaps"),
    [
        ([(9998, 9998), (9999, 9999), (2, 10_001)], 6, [(1, 9997), (10_000, 10_000)]),
        ([(9998, 9998), (9999, 9999), (2, 10_001)], 4, [(1, 9997), (10_000, 10_000)]),
        ([(1, 65_534), (2, 65_535), (3, 1), (5, 3)], 6, [(4, 4)]),
        ([(1, 65_534), (4, 2)], 6, [(2, 3)]),
        ([(1, 65_535), (2, 0), (3, 1), (4, 2)], 6, []),
        ([(1, 65_534), (2, 65_535), (3, 1)], 4, []),
        ([(1, 5534), (2, 5535), (3, 5536)], 4, []),
        ([(1, 65_534), (4, 2)], 4, [(2, 3)]),
        ([(1, 9999), (2, 10_000), (3, 10_001)], 4, []),
        ([(1, 1), (2, 2), (1, 3), (2, 4)], 6, []),
        ([(1, 1), (2, 2), (1, 3), (2, 4)], 4, []),
        ([(1, 1), (2, 2), (3, 3), (2, 5)], 4, [(4, 4)]),
        ([(1, 1), (2, 2), (1, 1), (2, 2)], 6, []),
        ([(1, 1), (2, 40_000), (3, 40_001)], 6, []),
        ([(5, 10_004)], 6, [(1, 10_003)]),
        ([(5, 30_000)], 6, [(1, 4)]),
    ],
)
def test_gaps_across_wraps_and_resets(numbers, digits, gaps):
    station = Station().fills(*numbers, digits=digits)
    assert station.gaps() == gaps
    assert station.give_up().booked() == list(range(1, len(numbers) + 1))
    assert station.anomalies() == []


def test_an_outage_longer_than_the_retrieval_ring_is_counted():
    assert Station().fills((1, 1)).reconnect().fills((8, 4466)).gaps() == [(2, 70_000)]


def test_four_digits_cannot_count_an_outage_in_which_the_sequence_was_reset():
    station = Station().fills((1, 1), (2, 2), digits=4).reconnect().fills((700, 40), digits=4)
    assert station.only("alert", "kind") == ("numbering_unclear",)
    assert "how many messages an outage hid" in station.only("session")["incomplete_because"][-1]


def test_a_cancel_confirmation_that_overtakes_a_lost_execution_ends_right():
    station = Station()
    station.record(records.Sent, 1, order(1, 500) + b"\r\n0001", 1)
    station.hear(
        output(1, 1, ["AZ 1 .SM", "ACCEPTED 20260317 093000 0B3000000007"], kind="S"),
        output(3, 3, ["AZ 1 .SM", "B 500 KMGB 10.5", "UR OUT 300", "0B3000000007"], kind="A"),
    )
    assert station.only("order", "status", "open") == ("open", 500)
    station.hear(output(4, 4, fill(7, 200, "AZ", "LVS 300"), resend=2))
    assert station.only("order", "status", "open", "executed") == ("canceled", 0, 200)
    assert station.types()[-4:] == ["gap_opened", "gap_closed", "order_executed", "order_canceled"]
    assert station.anomalies() == []


@pytest.mark.parametrize(
    "copy",
    [
        output(1, 1, fill(1)),
        output(1, 1, fill(1), remark="PD"),
        output(2, 1, fill(1), remark="PD"),
        output(2, 2, fill(1), remark="PD"),
        output(2, 2, fill(1), remark="ABCDN3 PD"),
        output(2, 2, fill(1), resend=1),
        output(2, 2, fill(1), resend=1, remark="ABCDN3 PD"),
        output(2, 2, fill(1), resend=1).replace(b"RSND ", b"RSND"),
        output(2, 2, fill(1), resend=1).replace(b"\r\n", b"\n") + b"\n",
    ],
)
def test_a_copy_is_not_booked_again(copy):
    station = Station().hear(output(1, 1, fill(1)), copy)
    assert station.booked() == [1]
    assert station.only("session", "messages", "anomalies", "complete") == (1, 0, True)


def test_a_possible_duplicate_that_is_none_is_booked():
    assert Station().hear(output(1, 1, fill(1)), output(2, 2, fill(2), remark="PD")).booked() == [1, 2]


def test_two_originals_with_one_body_are_two_fills():
    aces = [
        "AZ0003/031726",
        "SLD",
        "700 KMGB 10.775 USD",
        "ON 10.775 USD LMT",
        "FILLS",
        "DAY",
        "",
        "0712 KSEC700",
    ]
    assert Station().hear(output(1, 1, aces), output(2, 2, aces)).only("position", "sold") == (1400,)


def test_a_resent_kill_is_applied_though_it_repeats_the_execution_reference():
    kill = [line.replace("BOT", "CXL BOT") for line in fill(1)]
    station = Station().hear(output(1, 1, fill(1)), output(3, 3, kill, resend=2))
    assert station.only("execution", "status") == ("broken",)


def test_a_late_original_is_not_booked_after_its_copy():
    station = Station().hear(output(2, 2, fill(1), remark="PD")).give_up().hear(output(1, 1, fill(1)))
    assert (station.booked(), station.anomalies()) == ([1], [])


def test_other_bytes_under_the_same_numbers_are_reported_and_not_booked():
    station = Station().fills((1, 1), (2, 2), (2, 2))
    assert (station.booked(), station.anomalies()) == ([1, 2], ["message_differs"])
    assert not station.only("session")["complete"]


def test_a_resend_from_before_the_day_or_from_another_station_is_not_booked():
    foreign = output(3, 502, fill(3), resend=7).replace(b"RSND ABCDN2", b"RSND WXYZN1")
    station = Station().hear(output(1, 500, fill(1)), output(2, 501, fill(2), resend=499), foreign)
    assert (station.booked(), station.gaps()) == ([1], [])


@pytest.mark.parametrize(
    "bad", [output(2, 2, ["\xff WHAT IS THIS"]), output(2, 2, []), b"", b"\0", b"no header, no trailer"]
)
def test_a_message_that_does_not_parse_is_flagged_and_stops_nothing(bad):
    station = Station().hear(output(1, 1, fill(1)), bad, output(3, 3, fill(2)))
    assert (station.booked(), station.anomalies(), station.gaps()) == ([1, 2], ["undecodable"], [])
    assert station.only("session", "messages") == (3,)


def test_free_text_from_the_operations_desk_is_an_event():
    station = Station().hear(output(1, 1, ["THE CLOSE IS DELAYED"], kind="A"))
    assert (station.types(), station.events[0]["message"]["text"]) == (
        ["admin_message"],
        ["THE CLOSE IS DELAYED"],
    )


@settings(max_examples=60, deadline=None)
@given(st.permutations([*range(1, 9), 3, 5]), st.sampled_from([0, 9995, 65_530]), st.sampled_from([4, 6]))
def test_any_order_of_arrival_gives_the_original_order(arrival, before, digits):
    station = Station().hear(output(1, before + 1, fill(1), digits=digits))
    station.hear(*(output(n, (before + n - 1) % 65_535 + 1, fill(n), digits=digits) for n in arrival))
    assert station.booked() == list(range(1, 9))


@settings(max_examples=100, deadline=None)
@given(
    st.lists(
        st.builds(
            output,
            st.integers(0, 9999),
            st.integers(0, 70_000),
            st.lists(
                st.sampled_from(["STATUS", "NUMBER GAP", "0001", "REJ-SEQ NO REPEATED", "SUPER", "ADMIN", ""])
            ),
            resend=st.none() | st.integers(0, 70_000),
            digits=st.sampled_from([4, 6]),
        )
        | st.binary(max_size=40),
        max_size=8,
    )
)
def test_no_numbers_or_notices_break_the_fold(messages):
    station = Station()
    station.record(records.Sent, 1, order(1) + b"\r\n0001", 1)
    assert station.hear(*messages).give_up().books.books[0].stream(1).waiting == {}


@pytest.mark.parametrize("digits", [4, 6])
@pytest.mark.parametrize("sequence", [2, 4])
def test_a_resend_that_keeps_its_originals_retrieval_number_is_booked(sequence, digits):
    station = Station().hear(output(1, 1, fill(1), digits=digits), output(3, 3, fill(3), digits=digits))
    station.hear(*[output(sequence, 2, fill(2), resend=2, digits=digits)] * 2)
    assert (station.booked(), station.gaps()) == ([1, 2, 3], [])
