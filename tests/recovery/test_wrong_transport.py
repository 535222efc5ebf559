"""RASH's default transport is that of 2015, and today's ports speak another."""

import pytest

from .soup_rig import Rig

ADVICE = 'transport = "soupbintcp"'
FAILURES = {
    "hangs up": lambda rig: rig.cut(),
    "says nothing": lambda rig: rig.wait(rig.settings.silence_timeout / 1e9 + 0.05),
    "refuses in binary": lambda rig: rig.tell("received", b"\x00\x02JA"),
    "sends a line that is no packet": lambda rig: rig.tell("received", b"\x00\x0a+bad login"),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_souptcp_login_with_no_answer_points_to_the_setting(failure):
    rig = Rig(protocol="rash-1.1", transport="souptcp")
    rig.ask()
    FAILURES[failure](rig)
    assert ADVICE in rig.machine.status().problem
    assert ADVICE in rig.logs[-1]


@pytest.mark.parametrize(
    ("transport", "story"),
    [
        ("soupbintcp", lambda rig: None),
        ("souptcp", lambda rig: (rig.log_in(), rig.cut())),
        ("souptcp", lambda rig: (rig.ask(), rig.feed("J", b"A"))),
    ],
)
def test_no_advice_is_given_where_the_transport_is_right(transport, story):
    rig = Rig(protocol="rash-1.1", transport=transport)
    story(rig)
    rig.ask()
    rig.cut()
    assert ADVICE not in str(rig.logs)
