import random
from decimal import Decimal

import pytest

from ordertrail.events.fold import views
from ordertrail.events.fold.history import MAX_POINTS, History
from ordertrail.events.journal import records
from ordertrail.events.money import SCALE
from ordertrail.events.state.valuation import Value
from ordertrail.events.times import HOUR, SECOND
from ordertrail.recovery.replay import load_day
from ordertrail.recovery.steps import finish
from tests.support import ouch
from tests.support.desk import DAY, Desk

FIGURES = ("realized", "unrealized", "long", "short", "gross", "unmarked")


def trade(desk, seconds, side, shares, price, **terms):
    """So many seconds after ten. Gives the token and the match number."""
    match, stamp = desk.next, ouch.TEN_O_CLOCK + int(seconds * SECOND)
    desk.receive(
        ouch.accepted(f"T{match}", side, shares, price, timestamp=stamp, **terms),
        ouch.executed(f"T{match}", shares, price, match, timestamp=stamp),
    )
    return f"T{match}", match


def open_with(desk, *held):
    rows = [records.OpeningPosition("FIRM", *terms, cost * SCALE) for *terms, cost in held]
    desk.submit(records.OpeningPositionsSet(desk.time, rows))


def adjust(desk, **fields):
    desk.submit(records.Adjusted("port", "DAY1", desk.time, by="ann", reason="by telephone", **fields))


def points(desk, history=None):
    return finish((history or History(desk.books)).rows(desk.books))


def figures(point):
    return tuple(Decimal(getattr(point, name)) for name in FIGURES)


def sum_of_positions(books):
    rows = list(views.position_rows(books))
    worths = [Decimal(row.market_value or 0) for row in rows]
    return (
        sum(Decimal(row.realized) for row in rows),
        sum(Decimal(row.unrealized or 0) for row in rows),
        sum(worth for worth in worths if worth > 0),
        -sum(worth for worth in worths if worth < 0),
        sum(map(abs, worths)),
        sum(row.mark is None and row.net != 0 for row in rows),
    )


def trade_at_random(desk, chance, seconds):
    terms = {"symbol": chance.choice(["ABCD", "WXYZ"]), "firm": chance.choice(["FIRM", "BETA"])}
    price = f"{chance.uniform(9, 11):.4f}"
    return trade(desk, seconds, chance.choice("BS"), chance.randint(1, 300), price, **terms)


def test_each_point_has_the_fills_up_to_its_time_at_the_prices_of_its_time():
    desk = Desk()
    trade(desk, 0.5, "B", 100, "10")
    trade(desk, 2, "S", 40, "11")
    trade(desk, 2.5, "T", 10, "50", symbol="WXYZ")
    trade(desk, 3.5, "T", 10, "52", symbol="WXYZ")
    assert [(point.time[11:21], *figures(point)) for point in points(desk)] == [
        ("14:00:00.0", 0, 0, 0, 0, 0, 0),
        ("14:00:01.0", 0, 0, 1000, 0, 1000, 0),
        ("14:00:02.0", 40, 60, 660, 0, 660, 0),
        ("14:00:03.0", 40, 60, 660, 500, 1160, 0),
        ("14:00:03.5", 40, 40, 660, 1040, 1700, 0),
    ]


def test_a_loaded_mark_values_an_opening_until_its_first_fill_and_the_last_point():
    desk = Desk()
    open_with(desk, ("ABCD", "USD", 100, 9), ("IDLE", "USD", -5, 20))
    trade(desk, 0.5, "S", 50, "10")
    trade(desk, 1.5, "S", 10, "11")
    history = History(desk.books)
    assert figures(points(desk, history)[0]) == (0, 0, 0, 0, 0, 2)
    desk.submit(records.MarksSet(desk.time, {"ABCD": 12 * SCALE}))
    assert list(map(figures, points(desk, history))) == [
        (0, 300, 1200, 0, 1200, 1),
        (50, 50, 500, 0, 500, 1),
        (70, 120, 480, 0, 480, 1),
    ]


def test_currencies_stay_apart_and_a_day_without_fills_has_one_point():
    desk = Desk()
    assert points(desk) == []
    open_with(desk, ("ABCD", "USD", 100, 9), ("ERIC", "SEK", -10, 80))
    desk.books.position("FIRM", "WHAT", None).add_opening(1, 0)
    desk.submit(records.MarksSet(desk.time, {"ABCD": 10 * SCALE, "ERIC": 70 * SCALE, "WHAT": SCALE}))
    assert [(point.currency, *figures(point)) for point in points(desk)] == [
        ("SEK", 0, 100, 0, 700, 700, 0),
        ("USD", 0, 100, 1000, 0, 1000, 0),
    ]


@pytest.mark.parametrize("seconds", [0, 198, 198.5, 199, 396, 23_400, 50_000, 9_000_000])
@pytest.mark.parametrize("start", [0, 0.75])
def test_the_points_are_bounded_and_in_order(start, seconds):
    desk = Desk()
    trade(desk, start, "B", 100, "10")
    trade(desk, start + seconds, "S", 100, "11")
    found = points(desk)
    assert 2 <= len(found) <= MAX_POINTS
    assert [point.time for point in found] == sorted({point.time for point in found})
    assert (figures(found[0]), figures(found[-1])) == ((0,) * 6, (100, 0, 0, 0, 0, 0))


def test_a_manual_fill_of_the_next_morning_adds_to_the_last_point_alone():
    desk = Desk()
    trade(desk, 0.5, "B", 100, "10")
    trade(desk, 9.5, "B", 100, "10")
    before = points(desk)
    desk.time += 23 * HOUR
    terms = {"symbol": "ABCD", "firm": "FIRM", "currency": "USD"}
    adjust(desk, kind="fill", exec_id="77", side="sell", quantity=200, price=11 * SCALE, **terms)
    *earlier, last = points(desk)
    assert earlier == before[:-1]
    assert figures(last) == (200, 0, 0, 0, 0, 0)


def test_every_point_is_the_sum_of_the_positions_as_of_its_time():
    desk, chance = Desk(), random.Random(1)
    open_with(desk, ("ABCD", "USD", -70, 9))
    for number in range(60):
        trade_at_random(desk, chance, number / 3)
    found = points(desk)
    for number, point in enumerate(found[:-1], -1):
        then = load_day(desk.journal, desk.journal.catalog(), DAY, until=desk.time + number * SECOND)
        assert figures(point) == sum_of_positions(then)
    assert figures(found[-1]) == sum_of_positions(desk.books)


@pytest.mark.parametrize("seed", range(6))
def test_kept_work_gives_what_fresh_work_does_whatever_happens_in_its_pauses(seed):
    desk, chance = Desk(), random.Random(seed)
    history, callers = History(desk.books), []
    fills = [trade_at_random(desk, chance, 0)]
    for number in range(100):
        token, match = chance.choice(fills)
        match chance.randrange(12):
            case 0:
                desk.receive(ouch.broken(token, match))
            case 1:
                desk.receive(ouch.corrected(token, 7, "10.5", match))
            case 2:
                open_with(desk, (chance.choice(["ABCD", "WXYZ"]), "USD", chance.randint(-99, 99), 10))
            case 3:
                trade_at_random(desk, chance, chance.uniform(-20, 4 * number))
            case 4:
                # It moves from nowhere to its position when a person names it.
                desk.receive(ouch.executed(f"E{number}", 5, "10", 9000 + number))
                terms = {"symbol": "WXYZ", "firm": "FIRM", "currency": "USD", "side": "buy"}
                points(desk, history)
                adjust(desk, kind="fill", exec_id=str(9000 + number), quantity=5, price=10 * SCALE, **terms)
            case _:
                fills.append(trade_at_random(desk, chance, 4 * number))
        callers.append(history.rows(desk.books))
        for _ in range(chance.randrange(40)):
            next(chance.choice(callers[-3:]), None)
        if number % 10 == 9:
            assert points(desk, history) == points(desk)
            assert figures(points(desk, history)[-1]) == sum_of_positions(desk.books)


def test_an_answer_costs_the_new_fills_and_a_break_costs_its_symbols(monkeypatch):
    desk = Desk()
    for number in range(20):
        trade(desk, number, "B", 1, "10")
    rare = [trade(desk, 20 + number, "B", 1, "10", symbol="RARE") for number in range(3)]
    history, counted, count = History(desk.books), [], Value.trade
    points(desk, history)

    def fills_counted():
        desk.rows("position")
        with monkeypatch.context() as patch:
            patch.setattr(Value, "trade", lambda *terms: counted.append(count(*terms)))
            counted.clear()
            points(desk, history)
        return len(counted)

    assert fills_counted() == 0
    trade(desk, 30, "B", 1, "10")
    assert fills_counted() == 1
    desk.receive(ouch.broken(*rare[0]))
    assert fills_counted() == 2


def test_points_say_when_the_books_are_incomplete():
    desk = Desk()
    trade(desk, 0, "B", 1, "10")
    assert {point.complete for point in points(desk)} == {True}
    desk.receive(ouch.accepted("LATER"), first=9)
    assert {point.complete for point in points(desk)} == {False}
