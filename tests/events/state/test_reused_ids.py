import pytest

from ordertrail.events.state.adjustments import Refused
from tests.support.ouch import accepted, executed


def test_two_fills_of_one_order_under_one_id_can_be_put_right(desk):
    desk.receive(accepted("A", shares=500), executed("A", 100, "10", 1), executed("A", 30, "11", 1))
    with pytest.raises(Refused, match="break these"):
        desk.adjust("correct", 1, token="A", price="12")
    assert [desk.adjust("break", 1, token="A") for _ in range(2)] == [True, False]
    desk.adjust("fill", 1, symbol="ABCD", side="buy", quantity=30, price="11")
    assert desk.only("position", "net") == desk.only("order", "executed") == (30,)
