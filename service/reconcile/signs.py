"""What the sign of a quantity means in a table: a side, a reversal, or a mistake."""

from ...events.reconcile.trades import Trade, Unreadable
from .reading import Context, Reading


def settle_signs(trades: list[Trade], reading: Reading, context: Context, *, has_sides: bool) -> list[Trade]:
    """Leaves every quantity positive."""
    is_any_negative = any(trade.quantity < 0 for trade in trades)
    if has_sides:
        trades = _checked_against_sides(trades, reading) if is_any_negative else trades
    elif _is_signed(trades, context):
        for trade in trades:
            if trade.quantity:
                _set_side(trade, trade.quantity > 0)
    else:
        reading.notes.append("the file states no sides, so they were not compared")
    for trade in trades if is_any_negative else ():
        trade.quantity = abs(trade.quantity)
    _turn_reversals(trades, context, has_sides)
    return trades


def _checked_against_sides(trades: list[Trade], reading: Reading) -> list[Trade]:
    """A sign that goes against the side makes a canceled row a reversal, and any other unreadable."""
    negative_sells = {trade.quantity < 0 for trade in trades if trade.buys is False and not trade.amendment}
    kept = []
    for trade in trades:
        negative = trade.quantity < 0
        against = negative if trade.buys else negative_sells == {not negative}
        if trade.buys and negative and trade.amendment in (None, "correct"):
            cause = "a buy has a negative quantity, and nothing marks it as a cancel"
            reading.unreadable.append(
                Unreadable(trade.line or 0, trade.source or "", cause, trade.exec_id, trade.symbol)
            )
            continue
        if against and trade.amendment == "void" and trade.quantity:
            trade.amendment = "cancel"
        kept.append(trade)
    return kept


def _is_signed(trades: list[Trade], context: Context) -> bool:
    """With no sign anywhere the file lists buys only, unless its ids name several of our sells."""
    if context.profile.signed is not None:
        return context.profile.signed
    if any(trade.quantity < 0 for trade in trades):
        return True
    return (
        sum((trade.key, False) in context.ids for trade in trades if (trade.key, True) not in context.ids) < 2
    )


def _turn_reversals(trades: list[Trade], context: Context, has_sides: bool) -> None:
    """A marked row may state the opposite of the trade that it cancels. It gets that trade's side."""
    amending = [trade for trade in trades if trade.amendment in ("cancel", "void") and trade.side]
    plain = [trade for trade in trades if not trade.amendment] if amending else []
    with_id = {(trade.key, *_terms(trade, trade.buys)) for trade in plain}
    any_id = {terms[1:] for terms in with_id}
    for trade in amending:
        same, opposite = _terms(trade, trade.buys), _terms(trade, not trade.buys)
        has_twin = (trade.key, *same) in with_id
        if trade.amendment == "cancel":
            turns = not has_sides and (
                (trade.key, *opposite) in with_id or (opposite in any_id and not has_twin)
            )
        else:
            # If the journal has this id and side, the row is that trade's own, as in a self-trade.
            turns = opposite in any_id and not has_twin and (trade.key, trade.buys) not in context.ids
        if turns:
            _set_side(trade, not trade.buys)
            trade.amendment = "cancel"


def _terms(trade: Trade, buys: bool | None) -> tuple[object, ...]:
    return trade.symbol, buys, trade.quantity, trade.price


def _set_side(trade: Trade, buys: bool) -> None:
    trade.side, trade.buys = "buy" if buys else "sell", buys
