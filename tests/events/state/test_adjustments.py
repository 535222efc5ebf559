import pytest

from ordertrail.events.journal import records
from ordertrail.events.state.adjustments import Refused
from tests.support.desk import Desk
from tests.support.ouch import accepted, broken, executed, trade

FILL = {"symbol": "abcd", "side": "buy", "quantity": 50, "price": "11"}
POSITION = ("firm", "symbol", "net", "avg_cost", "complete")


@pytest.fixture
def desk(desk):
    desk.receive(accepted("A", shares=500), executed("A", 100, "10", 1))
    desk.events.clear()
    return desk


def test_a_missing_fill_joins_the_sessions_position_and_counts_once(desk):
    assert [desk.adjust("fill", 7, **FILL) for _ in range(2)] == [True, False]
    assert desk.only("position", *POSITION) == ("FIRM", "ABCD", 150, "10.33333333", True)
    assert desk.values("execution", "exec_id", "source") == [("1", "venue"), ("7", "manual")]
    assert desk.only("adjustment", "kind", "exec_id", "by", "reason") == (
        "fill",
        "7",
        "ann",
        "a call from Nasdaq",
    )
    assert [(e["type"], e["adjustment"]["by"]) for e in desk.events] == [("order_executed", "ann")]


@pytest.mark.parametrize(("shares", "price"), [(50, "11"), (60, "12")])
def test_the_venues_own_fill_takes_the_place_of_a_manual_one(desk, shares, price):
    desk.adjust("fill", 7, **FILL)
    desk.receive(executed("A", shares, price, 7))
    assert desk.values("execution", "order_id", "quantity", "source") == [
        ("A", 100, "venue"),
        ("A", shares, "venue"),
    ]
    assert desk.only("position", "net") == desk.only("order", "executed") == (100 + shares,)
    assert desk.types() == ["order_executed", "trade_broken", "order_executed"]
    desk.receive(executed("A", shares, price, 7), broken("A", 7))
    assert (desk.only("position", "net", "avg_cost"), desk.anomalies()) == (
        (100, "10.0000"),
        ["repeated_fill"],
    )


def test_the_other_side_of_a_self_trade_is_another_fill(desk):
    desk.adjust("fill", 7, **FILL)
    desk.receive(*trade("B", "S", 50, "11", 7))
    assert desk.only("position", "bought", "sold") == (150, 50)
    desk.receive(executed("A", 50, "11", 7))
    assert desk.only("position", "bought", "sold") == (150, 50)


def test_the_venue_can_break_a_fill_that_only_a_person_entered(desk):
    desk.adjust("fill", 7, **FILL)
    desk.receive(broken("A", 7))
    assert (desk.only("position", "net"), desk.only("order", "executed"), desk.anomalies()) == (
        (100,),
        (100,),
        [],
    )


@pytest.mark.parametrize("venue_first", [False, True])
def test_a_manual_fill_names_the_terms_of_one_whose_order_we_never_saw(desk, venue_first):
    steps = [lambda: desk.receive(executed("LOST", 50, "11", 7)), lambda: desk.adjust("fill", 7, **FILL)]
    for step in steps if venue_first else steps[::-1]:
        step()
    assert desk.only("position", "net", "complete") == (150, True)


def test_each_kind_is_undone_by_another(desk):
    before = desk.rows("position"), desk.rows("order"), desk.rows("execution")
    assert [desk.adjust("break", 1) for _ in range(2)] == [True, False]
    assert desk.only("position", "net") == desk.only("order", "executed") == (0,)
    desk.adjust("fill", 1, symbol="ABCD", side="buy", quantity=100, price="10")
    assert [desk.adjust("correct", 1, price="10.5") for _ in range(2)] == [True, False]
    assert desk.only("order", "executed", "avg_price") == (100, "10.5000")
    desk.adjust("correct", 1, price="10")
    assert (desk.rows("position"), desk.rows("order"), desk.rows("execution")) == before
    desk.adjust("fill", 7, **FILL)
    desk.adjust("break", 7)
    assert desk.rows("position") == before[0]
    assert desk.types()[:3] == ["trade_broken", "order_executed", "trade_corrected"]


def test_an_id_that_finds_no_fill_or_two_is_refused_with_the_candidates(desk):
    desk.receive(*trade("B", "S", 100, "10", 1))
    with pytest.raises(Refused, match=r"has the id 9.*newest are: id 1 of token A, buy 100 ABCD at 10"):
        desk.adjust("break", 9)
    for _ in range(2):
        with pytest.raises(Refused, match=r"several fills.*token A, buy.*token B, sell"):
            desk.adjust("break", 1)
        desk.adjust("break", 1, token="B")
    assert desk.only("position", "bought", "sold") == (100, 0)


def test_a_fill_that_clashes_or_has_no_clear_firm_is_refused(desk):
    with pytest.raises(Refused, match="correct or break that one"):
        desk.adjust("fill", 1, **FILL)
    desk.receive(accepted("B", firm="ELSE"))
    with pytest.raises(Refused, match="the firms are ELSE, FIRM"):
        desk.adjust("fill", 7, **FILL)
    desk.adjust("fill", 7, firm="else", **FILL)
    assert desk.values("position", "firm", "net") == [("ELSE", 50), ("FIRM", 100)]


def test_undoing_a_break_puts_back_the_venues_fill_and_not_a_manual_one_like_it(desk):
    terms = {"symbol": "NEW", "side": "buy", "quantity": 5, "price": "10"}
    desk.adjust("fill", 77, **terms)
    desk.adjust("break", 77)
    desk.receive(*trade("NEW", "B", 5, "10", 77, symbol="NEW"))
    desk.adjust("break", 77)
    desk.adjust("fill", 77, firm="FIRM", **terms)
    desk.receive(broken("NEW", 77))
    assert [row["net"] for row in desk.rows("position") if row["symbol"] == "NEW"] == [0]


def test_a_manual_fill_counts_once_when_the_days_earlier_venue_session_delivers_it():
    desk = Desk()
    desk.receive(accepted("A"))
    desk.record(records.GapOpened, 2)
    desk.open("DAY2")
    desk.adjust("fill", 77, symbol="ABCD", side="buy", quantity=100, price="10")
    desk.submit(records.Received("port", "DAY1", desk.time, 2, [executed("A", 100, "10", 77)]))
    assert (desk.only("position", "net"), desk.only("execution", "source")) == ((100,), ("venue",))
