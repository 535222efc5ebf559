"""What the market center's messages do to the books.

An acknowledgement has only a name and an order reference, so each order, replace, update and reinstate
of ours waits under its name, with its terms, until it is answered. From then on the reference decides.
"""

from collections.abc import Callable

from ....state import orders, requests
from ....state import terms as changes
from ....state.model import LIVE, Order
from ....times import SECOND
from ...common.session import SessionBook
from . import overtaking, rules
from .asked import Asked, bind, take, wait
from .grammar import Fields
from .market_targets import filled_by_name, known_target, name_in, new_alias, token_named, unknown_target
from .names import (
    Terms,
    firm_of,
    name_of,
    new_token,
    price_of,
    table,
    terms_of,
    today,
    tokens_named,
)
from .namesakes import replaced_elsewhere

_QUOTES = ("QT", "SQ")
_NEW_ORDERS = ("enter_order", "replace_order")
_AMENDMENTS = ("replace_order_v1", "update_order")


def _enter(book: SessionBook, fields: Fields) -> None:
    name, terms = _required_name(fields), terms_of(fields)
    if fields.get("possible_duplicate"):
        original = book.tokens.get(token_named(book, name, terms, today(book)) or "")
        if original is not None and original.status != "rejected":
            book.publish("request_sent", original)
            return
    token = new_token(book, name)
    wait(book, Asked(fields["type"], name, token, terms))
    rules.send_order(book, token, terms)


def _ask(*answers: str) -> Callable[[SessionBook, Fields], None]:
    def handle(book: SessionBook, fields: Fields) -> None:
        name = _required_name(fields)
        token = known_target(book, fields) or unknown_target(book, fields)
        if fields["type"] != "cancel_order":
            wait(book, Asked(fields["type"], name, token, terms_of(fields)))
        order = book.tokens.get(token)
        requests.ask(book, token if order is None else order.token, answers)

    return handle


def _accepted(book: SessionBook, fields: Fields) -> None:
    token, name, firm = book.aliases.get(fields["reference"]), name_in(fields), firm_of(fields)
    late = token is not None and name_of(token) == name
    if not late and (asked := take(book, name, _NEW_ORDERS, firm=firm)) is not None:
        _start(book, asked, fields)
    elif token is None and (closed := _rejected_before_its_acknowledgement(book, name)):
        bind(book, fields["reference"], closed.token)
        book.publish("order_confirmed", closed)
    elif token in book.tokens:
        book.publish("order_confirmed", book.tokens[token])
    else:
        order = rules.add_order(book, token or new_alias(book, fields), Terms(firm, None, None, None, None))
        rules.accept(book, order, firm)


def _rejected_before_its_acknowledgement(book: SessionBook, name: str) -> Order | None:
    """A reject names no reference, so one that overtook a given-up acknowledgement left its order without."""
    is_late = book.late.expected and (book.sequence or 0) + 1 < book.stream(book.channel).next
    order = book.tokens.get(next(tokens_named(book, name), "")) if is_late else None
    if order is None or order.status != "rejected" or order.token in book.aliases.values():
        return None
    return order


def _canceled(book: SessionBook, fields: Fields) -> None:
    if fields["reference"] in _QUOTES:
        book.publish("quote_canceled")
        return
    terms, shares, leaves = terms_of(fields), fields["canceled"], fields.get("leaves", 0)
    token = _subject(book, fields, terms)
    order = book.tokens.get(token)
    if order is None:
        table(book, "left_elsewhere")[token] = leaves
        book.outbox.answer("order_canceled", token)
        book.publish("order_notice")
    elif token != order.token and rules.take_from_replaced(book, token, shares):
        book.publish("replaced_order_canceled", order)
    elif token != order.token or order.status not in LIVE:
        orders.cancel(book, token, shares)
    else:
        _take_canceled_shares(book, order, terms, shares, leaves)


def _amended(book: SessionBook, fields: Fields) -> None:
    terms = terms_of(fields)._replace(firm=firm_of(fields) or fields["order_entry_firm"])
    known = book.aliases.get(fields["reference"])
    if table(book, "started_by_fill").pop(fields["reference"], False) and known in book.tokens:
        book.publish("order_confirmed", book.tokens[known])
        return
    asked = take(book, name_in(fields), _AMENDMENTS, token=known, firm=firm_of(fields))
    if asked is None and known not in book.tokens and _replace_elsewhere(book, fields, terms, known):
        return
    token = known or (asked.token if asked else new_alias(book, fields))
    order = book.tokens.get(token) or rules.add_order(book, token, terms)
    table(book, "left_elsewhere").pop(token, None)
    if asked is not None and asked.type == "replace_order_v1" and (not known or asked.name != name_of(token)):
        _replace(book, order, asked.name, terms, fields["reference"], canceled=fields["old_shares"])
        return
    bind(book, fields["reference"], order.token)
    if order.status not in LIVE and not overtaking.has_overtaken(book, order, terms.shares):
        book.anomaly("closed_order", f"a modification came for an order that is {order.status}", token)
        return
    table(book, "in_delivery").setdefault(order.order_id, False)
    ended = asked is not None and asked.type == "update_order" and fields["outcome"].label == "canceled"
    rules.amend(book, order, terms._replace(shares=0) if ended else terms)
    book.publish("order_canceled" if order.status == "canceled" else "order_modified", order)


def _replace_elsewhere(book: SessionBook, fields: Fields, terms: Terms, filled_as: str | None) -> bool:
    """Books the acknowledgement of a replace that we did not see sent, if it is one that we can chain.

    `filled_as` is the token under which fills of the new order have overtaken it.
    """
    if not terms.shares or not fields["old_shares"]:
        return False
    old = terms_of(fields, "old_")._replace(firm=terms.firm)
    if fields["outcome"].label != "canceled":
        # A decrement of an order that we do not know, or a replace that leaves shares in delivery.
        old = old._replace(shares=None)
    order = replaced_elsewhere(book, old, lambda order: " " in order.token or "/" not in order.token)
    if fields["outcome"].label != "canceled" or (order is None and filled_as is None):
        return False
    left = table(book, "left_elsewhere").get(filled_as or "")
    if order is None:
        order = rules.add_order(book, filled_as or "", terms)
        table(book, "left_elsewhere").pop(order.token, None)
        rules.restate(book, order, terms)
        if left is not None:
            rules.lower_to(book, order, left, is_by_fills=True)
            table(book, "overtaken").pop(order.order_id, None)
        book.publish("order_modified", order)
        return True
    early_fills = rules.fills_of(book, filled_as) if filled_as else []
    table(book, "left_elsewhere").pop(filled_as or "", None)
    _leave_behind(book, order, fields["old_shares"])
    _continue_as(book, order, filled_as or new_token(book, name_in(fields)))
    bind(book, fields["reference"], order.token)
    rules.restate(book, order, terms)
    rules.adopt(book, order, early_fills, left)
    book.publish("order_replaced", order)
    return True


def _reinstated(book: SessionBook, fields: Fields) -> None:
    known = book.aliases.get(fields["reference"])
    asked = take(book, name_in(fields), ("reinstate_order",), token=known)
    token = known or (asked.token if asked else new_alias(book, fields))
    terms = asked.terms if asked else Terms(firm_of(fields), None, None, None, None)
    order = book.tokens.get(token)
    if order is None:
        order = rules.add_order(book, token, terms)
        rules.keep_overnight(book, order, terms.good_till_cancel)
    bind(book, fields["reference"], order.token)
    removed = table(book, "removed").pop(order.order_id, None)
    if order.status not in ("open", "partially_filled"):
        remaining = None if terms.shares is None else max(0, terms.shares - order.executed)
        changes.set_open(book, order, removed or remaining)
    book.publish("order_reinstated", order)


def _executed(book: SessionBook, fields: Fields) -> None:
    trade, limit = _trade(fields), price_of(fields.get("limit_price"))
    time = _time(book, fields)
    said = "leaves" in fields or "fills" in fields
    left = fields.get("leaves", 0) + fields.get("reserve", 0) if said else None
    rules.execute(book, _subject(book, fields, trade), trade, fields.get("exec_id"), time, left, limit)


def _killed(book: SessionBook, fields: Fields) -> None:
    trade = _trade(fields)
    tokens = [_subject(book, fields, trade)]
    if not fields.get("reference"):
        tokens += tokens_named(book, name_in(fields))
    by_order = {book.tokens[t].order_id if t in book.tokens else t: t for t in tokens}
    rules.kill(book, list(by_order.values()), trade, fields.get("exec_id"), _time(book, fields))


def _time(book: SessionBook, fields: Fields) -> int:
    hours, minutes, seconds = map(int, fields["time"].split(":"))
    return book.midnight + ((hours * 60 + minutes) * 60 + seconds) * SECOND


def _warned(book: SessionBook, fields: Fields) -> None:
    book.publish("exposure_warning")
    text = f"{fields['symbol']}: {fields['type'].replace('_', ' ')}"
    book.alert(fields["type"], text, fields["market_maker"], symbol=fields["symbol"])


def _mass_cancel(book: SessionBook, fields: Fields) -> None:
    """It waits for nothing: it has one `UR OUT` for each order that it finds, and so perhaps none."""
    book.publish("request_sent")


def _start(book: SessionBook, asked: Asked, fields: Fields) -> str:
    """The venue has taken a new order of ours, or the new half of a replace. Returns its token."""
    reference, firm = fields.get("reference"), firm_of(fields)
    order = book.tokens.get(asked.token) or rules.add_order(
        book, asked.token, asked.terms._replace(firm=firm)
    )
    if asked.type != "replace_order_v1":
        rules.keep_overnight(book, order, asked.terms.good_till_cancel)
    if asked.type == "enter_order":
        bind(book, reference, order.token)
        rules.accept(book, order, firm)
    else:
        table(book, "left_elsewhere").pop(asked.token, None)
        _replace(book, order, asked.name, asked.terms, reference)
    return order.token


def _replace(
    book: SessionBook, order: Order, name: str, terms: Terms, reference: str | None, canceled: int = 0
) -> None:
    in_delivery = table(book, "in_delivery")
    if reference in book.aliases:
        in_delivery.setdefault(order.order_id, False)
    else:
        _leave_behind(book, order, canceled)
    _continue_as(book, order, new_token(book, name))
    (rules.amend if reference in book.aliases else rules.restate)(book, order, terms)
    bind(book, reference, order.token)
    book.publish("order_replaced", order)


def _leave_behind(book: SessionBook, order: Order, canceled: int) -> None:
    """The order gets a new reference. Of the old one's shares, those not yet `canceled` are in delivery."""
    was_open = None if order.status == "pending" else book.open_shares(order)
    table(book, "replaced")[order.token] = None if was_open is None else max(0, was_open - canceled)
    for name in ("in_delivery", "early_fills", "amended_from"):
        table(book, name).pop(order.order_id, None)


def _continue_as(book: SessionBook, order: Order, token: str) -> None:
    table(book, "removed").pop(order.order_id, None)
    if "/" not in order.token:
        # We know the old order only by its reference, which its `UR OUT` will name.
        book.aliases.setdefault(order.token, order.token)
    changes.add_token(book, order, token)


def _take_canceled_shares(book: SessionBook, order: Order, terms: Terms, shares: int, leaves: int) -> None:
    """`UR OUT` ends an order but for its leaves, unless it completes an earlier cancel or decrement."""
    if book.positions[order.position].symbol is None:
        rules.restate(book, order, terms._replace(shares=shares + leaves))
    in_delivery, removed = table(book, "in_delivery"), table(book, "removed")
    before = book.open_shares(order)
    if before is not None:
        changes.set_open(book, order, max(min(before, leaves), before - shares))
    if before is None or order.order_id not in in_delivery:
        rules.lower_to(book, order, leaves)
    if leaves:
        in_delivery[order.order_id] = True
    earlier = removed.get(order.order_id, 0) if in_delivery.get(order.order_id) else 0
    removed[order.order_id] = earlier + shares
    book.publish("order_canceled", order)
    if before is not None and shares > before:
        book.anomaly("overcancel", f"a cancel of {shares} is more than the {before} open", order.token)


def _trade(fields: Fields) -> Terms:
    firm = fields.get("market_maker") or firm_of(fields)
    return terms_of(fields)._replace(firm=firm, shares=fields["shares"])


def _subject(book: SessionBook, fields: Fields, terms: Terms) -> str:
    """The token that an execution, kill or cancel is about; no order's, if that was entered elsewhere."""
    reference, name = fields.get("reference"), name_in(fields)
    if reference in _QUOTES or not (reference or name):
        return str(reference or _QUOTES[0])
    if reference in book.aliases:
        return book.aliases[reference]
    # The acknowledgement was lost, or there was none.
    if (asked := take(book, name, (*_NEW_ORDERS, "replace_order_v1"), like=terms)) is not None:
        if asked.type == "replace_order_v1" and reference:
            table(book, "started_by_fill")[reference] = True
        return _start(book, asked, fields)
    if reference:
        return new_alias(book, fields)
    token = token_named(book, name, terms)
    if fields["type"].endswith("executed"):
        token = filled_by_name(book, fields, terms) or token
    return token or new_token(book, name)


def _required_name(fields: Fields) -> str:
    if not (name := name_in(fields)):
        raise ValueError("line 1 has no branch and sequence")
    return name


_CHANGED = ("order_modified", "order_replaced")
INPUTS = {
    "enter_order": _enter,
    "cancel_order": _ask("order_canceled", "cancel_rejected"),
    "replace_order": _ask("order_replaced", "replace_rejected"),
    "replace_order_v1": _ask(*_CHANGED, "replace_rejected"),
    "update_order": _ask("order_modified", "request_rejected"),
    "reinstate_order": _ask("order_reinstated", "request_rejected"),
    "mass_cancel": _mass_cancel,
}
OUTPUTS = {
    "accepted": _accepted,
    "canceled": _canceled,
    "amended": _amended,
    "reinstated": _reinstated,
    "executed": _executed,
    "market_maker_executed": _executed,
    "killed": _killed,
    "market_maker_killed": _killed,
    "position_exhausted": _warned,
    "quote_updated": _warned,
}
