import msgspec

from ordertrail.events.fold.views import position_rows
from ordertrail.events.money import parse_money
from ordertrail.events.times import HOUR
from ordertrail.recovery.replay import load_day
from tests.support.ouch import accepted, broken, executed, trade

VALUE = ("mark", "mark_source", "market_value", "unrealized")


def load(desk, marks):
    desk.recorder.set_marks(
        desk.day, {symbol: parse_money(price) for symbol, price in marks.items()}, desk.time
    )
    desk.commit()


def test_the_mark_is_the_last_standing_fill_of_any_firm_until_one_is_loaded(desk):
    desk.receive(accepted("OPEN"))
    assert desk.only("position", *VALUE) == (None,) * 4
    desk.receive(*trade("A", "S", 300, "10", 1), *trade("B", "B", 1, "9", 2, firm="ELSE"))
    desk.receive(*trade("C", "B", 1, "50", 3, firm="ELSE"), broken("C", 3))
    assert desk.values("position", *VALUE)[1] == ("9.0000", "last_fill", "-2700.0000", "300.0000")
    load(desk, {"ABCD": "10.000001"})
    assert desk.values("position", *VALUE)[1] == ("10.000001", "loaded", "-3000.0003", "-0.0003")


def test_unrealized_is_from_the_exact_cost_and_a_later_mark_replaces_any_spelling(desk):
    desk.receive(*trade("A", "B", 1, "10", 1, symbol="BF.B"), *trade("B", "B", 2, "11", 2, symbol="BF.B"))
    load(desk, {"BF.B": "1"})
    load(desk, {"BF B": "12"})
    load(desk, {"ELSE": "3"})
    assert desk.only("position", *VALUE) == ("12.0000", "loaded", "36.0000", "4.0000")


def test_as_of_a_time_later_fills_and_marks_do_not_count(desk):
    desk.receive(
        *trade("A", "B", 100, "10", 1), accepted("B"), executed("B", 100, "12", 2, timestamp=12 * HOUR)
    )
    until, desk.time = desk.time + HOUR, desk.time + 7 * HOUR
    load(desk, {"ABCD": "20"})
    (row,) = msgspec.to_builtins(
        list(position_rows(load_day(desk.journal, desk.journal.catalog(), desk.day, until=until)))
    )
    assert [row[name] for name in VALUE] == ["10.0000", "last_fill", "1000.0000", "0.0000"]
