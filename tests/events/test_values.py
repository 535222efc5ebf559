import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordertrail.events.money import money_text, parse_money, quotient_text
from ordertrail.events.times import EASTERN, HOUR, midnight, time_text, trading_day


@given(st.integers(-(10**22), 10**22))
def test_money_survives_being_written_and_read(amount):
    assert parse_money(money_text(amount)) == amount


@pytest.mark.parametrize("text", ["", ".", "1e3", "NaN", "1,5", "0.0000001", "٣"])
def test_what_is_not_an_exact_amount_is_refused(text):
    with pytest.raises(ValueError, match="decimal"):
        parse_money(text)


def test_a_quotient_has_four_to_eight_decimals_and_no_negative_zero():
    assert [quotient_text(*pair) for pair in ((10**6, 4), (2 * 10**6, 3), (-1, 1000))] == [
        *("0.2500", "0.66666667", "0.0000"),
    ]


@pytest.mark.parametrize(("day", "utc"), [("2026-03-06", "14"), ("2026-03-08", "13"), ("2026-11-01", "14")])
def test_a_stamp_reads_as_the_wall_clock_across_daylight_saving(day, utc):
    assert time_text(midnight(day, EASTERN) + 19 * HOUR // 2 + 1) == f"{day}T{utc}:30:00.000000001Z"


def test_stamps_hours_ahead_of_the_clock_belong_to_the_day_before():
    one_at_night = midnight("2026-03-18", EASTERN) + HOUR
    assert trading_day(one_at_night, EASTERN, 4 * HOUR) == "2026-03-17"
    assert trading_day(one_at_night, EASTERN, HOUR + HOUR // 4) == "2026-03-18"
    assert trading_day(one_at_night + 22 * HOUR, EASTERN, 4 * HOUR) == "2026-03-18"
