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
from . import rules
from .asked import Asked, bind, take, wait, waiting
from .grammar import Fields
from .names import (
    Terms,
    firm_of,
    is_like,
    name_of,
    new_token,
    price_of,
    table,
    terms_of,
    today,
    tokens_named,
)

_QUOTES = ("QT", "SQ")
_NEW_ORDERS = ("enter_order", "replace_order")
_AMENDMENTS = ("replace_order_v1", "update_order")


def _enter(book: SessionBook, fields: Fields) -> None:
    name, terms = _required_name(fields), terms_of(fields)
    if fields.get("possible_duplicate"):
        original = book.tokens.get(_token_named(book, name, terms, today(book)) or "")
        if original is not None and original.status != "rejected":
            book.publish("request_sent", original)
            return
    token = new_token(book, name)
    wait(book, Asked(fields["type"], name, token, terms))
    rules.send_order(book, token, terms)


def _ask(*answers: str) -> Callable[[SessionBook, Fields], None]:
    def handle(book: SessionBook, fields: Fields) -> None:
        name = _required_name(fields)
        token = _known_target(book, fields) or _unknown_target(book, fields)
        if fields["type"] != "cancel_order":
            wait(book, Asked(fields["type"], name, token, terms_of(fields)))
        order = book.tokens.get(token)
        requests.ask(book, token if order is None else order.token, answers)

    return handle


def _accepted(book: SessionBook, fields: Fields) -> None:
    token, name, firm = book.aliases.get(fields["reference"]), _name(fields), firm_of(fields)
    late = token is not None and name_of(token) == name
    if not late and (asked := take(book, name, _NEW_ORDERS, firm=firm)) is not None:
        _start(book, asked, fields)
    elif token is None and (closed := _rejected_before_its_acknowledgement(book, name)):
        bind(book, fields["reference"], closed.token)
        book.publish("order_confirmed", closed)
    elif token in book.tokens:
        book.publish("order_confirmed", book.tokens[token])
    else:
        order = rules.add_order(book, token or _alias(book, fields), Terms(firm, None, None, None, None))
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
    asked = take(book, _name(fields), _AMENDMENTS, token=known)
    token = known or (asked.token if asked else _alias(book, fields))
    order = book.tokens.get(token) or rules.add_order(book, token, terms)
    table(book, "left_elsewhere").pop(token, None)
    if asked is not None and asked.type == "replace_order_v1" and (not known or asked.name != name_of(token)):
        _replace(book, order, asked.name, terms, fields["reference"], canceled=fields["old_shares"])
        return
    bind(book, fields["reference"], order.token)
    if order.status not in LIVE:
        book.anomaly("closed_order", f"a modification came for an order that is {order.status}", token)
        return
    table(book, "in_delivery").setdefault(order.order_id, False)
    ended = asked is not None and asked.type == "update_order" and fields["outcome"].label == "canceled"
    rules.restate(book, order, terms._replace(shares=0) if ended else terms)
    book.publish("order_modified" if order.open else "order_canceled", order)


def _reinstated(book: SessionBook, fields: Fields) -> None:
    known = book.aliases.get(fields["reference"])
    asked = take(book, _name(fields), ("reinstate_order",), token=known)
    token = known or (asked.token if asked else _alias(book, fields))
    terms = asked.terms if asked else Terms(firm_of(fields), None, None, None, None)
    order = book.tokens.get(token)
    if order is None:
        order = rules.add_order(book, token, terms)
        rules.keep_overnight(book, order, terms.lasting)
    bind(book, fields["reference"], order.token)
    removed = table(book, "removed").pop(order.order_id, None)
    if order.status not in ("open", "partially_filled"):
        remaining = None if terms.shares is None else max(0, terms.shares - order.executed)
        changes.set_open(book, order, removed or remaining)
    book.publish("order_reinstated", order)


def _executed(book: SessionBook, fields: Fields) -> None:
    trade, limit = _trade(fields), price_of(fields.get("limit_price"))
    hours, minutes, seconds = map(int, fields["time"].split(":"))
    time = book.midnight + ((hours * 60 + minutes) * 60 + seconds) * SECOND
    said = "leaves" in fields or "fills" in fields
    left = fields.get("leaves", 0) + fields.get("reserve", 0) if said else None
    rules.execute(book, _subject(book, fields, trade), trade, fields.get("exec_id"), time, left, limit)


def _killed(book: SessionBook, fields: Fields) -> None:
    trade = _trade(fields)
    rules.kill(book, _subject(book, fields, trade), trade, fields.get("exec_id"))


def _warned(book: SessionBook, fields: Fields) -> None:
    book.publish("exposure_warning")
    text = f"{fields['symbol']}: {fields['type'].replace('_', ' ')}"
    book.alert(fields["type"], text, fields["market_maker"], symbol=fields["symbol"])


def _mass_cancel(book: SessionBook, fields: Fields) -> None:
    """It waits for nothing: it has one `UR OUT` for each order that it finds, and so perhaps none."""
    book.publish("request_sent")


def _order_rejected(book: SessionBook, request: Fields, reason: str) -> bool:
    """This echo may be a header alone."""
    name, terms = _name(request), terms_of(request) if "shares" in request else None
    duplicate = "DUP" in reason
    of_a_copy = duplicate and "possible_duplicate" in request
    if not of_a_copy and (asked := take(book, name, ("enter_order",), terms=terms)) is not None:
        rules.close(book, book.tokens[asked.token], "rejected")
        return True
    return terms is not None and _reject_accepted(book, name, terms, closes=not duplicate)


def _amendment_rejected(book: SessionBook, request: Fields, reason: str) -> bool:
    name, terms = _name(request), terms_of(request)
    replace = request["type"].startswith("replace")
    if (asked := take(book, name, (request["type"],), terms=terms)) is not None:
        orders.notice(book, "replace_rejected" if replace else "request_rejected", asked.token)
        return True
    # The order that a replace made is echoed as that replace.
    return replace and _reject_accepted(
        book, name, terms, closes="CANCEL" not in reason and "DUP" not in reason
    )


def _cancel_rejected(book: SessionBook, request: Fields, reason: str) -> bool:
    token = _known_target(book, request)
    if token is not None:
        orders.notice(book, "cancel_rejected", token)
    return token is not None


def _reject_accepted(book: SessionBook, name: str, terms: Terms, closes: bool) -> bool:
    token = _token_named(book, name, terms)
    order = book.tokens.get(token or "")
    if order is None:
        return False
    if order.status == "pending":
        take(book, name, ("enter_order",), token=token)
    if closes and order.status in LIVE and token not in table(book, "replaced"):
        table(book, "removed")[order.order_id] = order.open
        # A reject is also how the last shares in delivery are canceled.
        rules.close(book, order, "canceled" if table(book, "in_delivery").get(order.order_id) else "rejected")
    else:
        book.publish("request_rejected", order)
    return True


def _start(book: SessionBook, asked: Asked, fields: Fields) -> str:
    """The venue has taken a new order of ours, or the new half of a replace. Returns its token."""
    reference, firm = fields.get("reference"), firm_of(fields)
    order = book.tokens.get(asked.token) or rules.add_order(
        book, asked.token, asked.terms._replace(firm=firm)
    )
    if asked.type != "replace_order_v1":
        rules.keep_overnight(book, order, asked.terms.lasting)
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
        was_open = None if order.status == "pending" else book.open_shares(order)
        table(book, "replaced")[order.token] = None if was_open is None else max(0, was_open - canceled)
        in_delivery.pop(order.order_id, None)
    table(book, "removed").pop(order.order_id, None)
    if "/" not in order.token:
        # We know the old order only by its reference, which its `UR OUT` will name.
        book.aliases.setdefault(order.token, order.token)
    changes.add_token(book, order, new_token(book, name))
    bind(book, reference, order.token)
    rules.restate(book, order, terms)
    book.publish("order_replaced", order)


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
    reference, name = fields.get("reference"), _name(fields)
    if reference in _QUOTES or not (reference or name):
        return str(reference or _QUOTES[0])
    if reference in book.aliases:
        return book.aliases[reference]
    # The acknowledgement was lost, or there was none.
    if (asked := take(book, name, (*_NEW_ORDERS, "replace_order_v1"), like=terms)) is not None:
        return _start(book, asked, fields)
    return _alias(book, fields) if reference else _token_named(book, name, terms) or new_token(book, name)


def _known_target(book: SessionBook, fields: Fields) -> str | None:
    """The token of the order that a request of ours is about."""
    reference: str = fields.get("reference", "")
    if reference in book.aliases or reference in book.outbox.by_order:
        return book.aliases.get(reference, reference)
    for token in tokens_named(book, _name(fields, "old_"), fields.get("old_entry_date")):
        if "reference" not in fields or (token in book.tokens and book.tokens[token].status == "pending"):
            return token
    return None


def _unknown_target(book: SessionBook, fields: Fields) -> str:
    """The reference stands in for a token that an acknowledgement may be about to bring."""
    name = _name(fields, "old_")
    if "reference" in fields and (not name or waiting(book, name)):
        return str(fields["reference"])
    return _alias(book, fields, "old_")


def _alias(book: SessionBook, fields: Fields, prefix: str = "") -> str:
    """A token for an order that we had not heard of."""
    name, reference = _name(fields, prefix), fields.get("reference")
    token = new_token(book, name, fields.get(f"{prefix}entry_date")) if name else str(reference)
    bind(book, reference, token)
    return token


def _token_named(book: SessionBook, name: str, terms: Terms, date: str | None = None) -> str | None:
    """The newest like order that is live, or else the newest of any kind."""
    tokens = [
        t
        for t in tokens_named(book, name, date)
        if t not in book.tokens or is_like(book, book.tokens[t], terms)
    ]
    live = (token for token in tokens if token in book.tokens and book.tokens[token].status in LIVE)
    return next(live, tokens[0] if tokens else None)


def _name(fields: Fields, prefix: str = "") -> str:
    branch = fields.get(f"{prefix}branch")
    return "" if branch is None else f"{branch} {fields[f'{prefix}branch_sequence']}"


def _required_name(fields: Fields) -> str:
    if not (name := _name(fields)):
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
# By the type of the echo. Each tells whether that is of anything that we know.
REJECTS = {
    "enter_order": _order_rejected,
    "cancel_order": _cancel_rejected,
    "replace_order": _amendment_rejected,
    "replace_order_v1": _amendment_rejected,
    "update_order": _amendment_rejected,
    "reinstate_order": _amendment_rejected,
}
