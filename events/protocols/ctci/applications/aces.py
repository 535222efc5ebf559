"""What ACES's messages do to the books.

The two roles see one conversation from its two ends. What an order-entry firm sends, its market maker
receives, and the reverse, so both are folded by the same steps. A market maker takes the other side of
the order that it was sent: a customer's buy is a sale in its books.
"""

from collections.abc import Callable

from ....state import orders, requests
from ....state import terms as changes
from ....state.model import LIVE, Order, Status
from ...common.session import SessionBook
from . import overtaking, rules
from .asked import Asked, take, wait
from .grammar import Fields
from .names import Terms, is_like, name_of, new_token, price_of, table, terms_of, tokens_named
from .namesakes import is_echoed, narrow, replaced_elsewhere, say_ambiguous, was_entered_as

_CANCEL, _REPLACE = "aces_cancel", "aces_replace"


class Message:
    """One message, seen from our end."""

    def __init__(self, book: SessionBook, fields: Fields, as_market_maker: bool) -> None:
        if "branch" not in fields and "old_branch" not in fields:
            raise ValueError(f"{fields['type']} names no branch and sequence")
        self.book = book
        self.fields = fields
        self.as_market_maker = as_market_maker
        self.terms = self._terms("")
        self.old_terms = self._terms("old_") if "old_side" in fields else None
        self._has_said = False

    def name(self, prefix: str = "") -> str:
        fields = self.fields
        prefix = prefix if f"{prefix}branch" in fields else "" if prefix else "old_"
        customer = f"{fields['order_entry_firm']}:" if self.as_market_maker else ""
        return f"{customer}{fields[f'{prefix}branch']}{fields[f'{prefix}branch_sequence']:04d}"

    def find(self) -> str | None:
        """The token of the order that it is about: the one after `RE`, or else the one that it names."""
        book, prefix = self.book, self._subject_prefix()
        name, date = self.name(prefix), self.fields.get(f"{prefix}entry_date")
        ranked = [
            (rank, age, token)
            for age, token in enumerate(tokens_named(book, name))
            if (rank := self._rank(token, date)) is not None
        ]
        best = min(ranked, default=None)
        tied = [token for rank, _, token in ranked if best and rank == best[0]]
        # An answer to a replace may already use the new name.
        token: str | None = self._choose(tied) if tied else table(book, "renamed").get(name)
        return book.tokens[token].token if token in book.tokens else token

    def token(self) -> str:
        """For an order that we do not know, a token that belongs to no order."""
        prefix = self._subject_prefix()
        return self.find() or new_token(self.book, self.name(prefix), self.fields.get(f"{prefix}entry_date"))

    def key(self, token: str) -> str:
        """What the requests about an order wait under."""
        order = self.book.tokens.get(token)
        return token if order is None else order.order_id

    def _choose(self, tokens: list[str]) -> str:
        """Among namesakes, newest first."""
        book, fields = self.book, self.fields
        live = {book.tokens[t].order_id: book.tokens[t] for t in tokens if t in book.tokens}
        if len(live) < 2 or any(order.status not in LIVE for order in live.values()):
            return tokens[0]
        described = [terms for terms in (self.old_terms, self.terms) if terms]
        if fields["type"] in ("aces_executed", "aces_execute"):
            before = fields["shares"] + fields.get("leaves", 0)
            described = [self.terms._replace(price=price_of(fields.get("limit_price")), shares=before)]
        fitting = narrow(
            live.values(),
            lambda order: is_echoed(book, order, fields),
            lambda order: order.price == described[0].price,
            lambda order: any(was_entered_as(order, terms) for terms in described),
            lambda order: order.open == described[0].shares,
            lambda order: order.status == "pending" and fields["type"] == "aces_confirmed",
        )
        # Orders that are alike in every way may stand in for each other, but a reject should be of its own.
        outcomes = {(order.open, order.price) for order in fitting}
        if len(fitting) > 1 and (len(outcomes) > 1 or "input_number" in fields) and not self._has_said:
            self._has_said = True
            text = f"a message fits {len(fitting)} orders named {self.name()}; the newest is taken"
            say_ambiguous(book, text, fitting[0].token, is_harmless=len(outcomes) == 1)
        return fitting[0].token

    def _subject_prefix(self) -> str:
        return "old_" if "old_branch" in self.fields else ""

    def _rank(self, token: str, date: str | None) -> tuple[bool, bool] | None:
        order = self.book.tokens.get(token)
        if date is not None and f"/{date}" not in token + self.key(token):
            return None
        if order is None:
            return True, True
        if not any(is_like(self.book, order, terms) for terms in (self.terms, self.old_terms) if terms):
            return None
        sent_to = table(self.book, "market_makers").get(order.order_id)
        return order.status not in LIVE, sent_to != self.fields.get("market_maker", sent_to)

    def _terms(self, prefix: str) -> Terms:
        terms = terms_of(self.fields, prefix)
        if not self.as_market_maker:
            return terms
        return terms._replace(side="sell" if terms.buys else "buy")


def _order(message: Message) -> None:
    book, fields = message.book, message.fields
    token = new_token(book, message.name(), fields.get("entry_date"))
    if message.as_market_maker:
        order = rules.add_order(book, token, message.terms)
        rules.accept(book, order, None)
    else:
        order = rules.send_order(book, token, message.terms)
        table(book, "market_makers")[token] = fields.get("market_maker")
    rules.keep_overnight(book, order, message.terms.good_till_cancel)


def _cancel(message: Message) -> None:
    _request(message, _CANCEL, "cancel_requested", ("order_canceled", "cancel_rejected"))


def _replace(message: Message) -> None:
    token = _request(message, _REPLACE, "replace_requested", ("order_replaced", "replace_rejected"))
    table(message.book, "renamed")[message.name()] = token


def _request(message: Message, kind: str, event_type: str, answers: tuple[str, ...]) -> str:
    book, token = message.book, message.token()
    wait(book, Asked(kind, message.name(), token, message.terms), message.key(token))
    if message.as_market_maker:
        book.publish(event_type, book.tokens.get(token))
    else:
        requests.ask(book, token, answers)
    return token


def _confirmed(message: Message) -> None:
    book, token = message.book, message.token()
    order = book.tokens.get(token) or rules.add_order(book, token, message.terms)
    if order.status == "pending":
        rules.accept(book, order, message.terms.firm)
    else:
        book.publish("order_confirmed", order)


def _executed(message: Message) -> None:
    book, fields = message.book, message.fields
    left, limit = fields.get("leaves", 0 if "fills" in fields else None), price_of(fields.get("limit_price"))
    token = message.token()
    if token in book.tokens and name_of(token) != message.name() and message.name() in table(book, "renamed"):
        overtaking.note_fill(book, book.tokens[token], fields["shares"], left, is_early=True)
    rules.execute(book, token, message.terms, None, book.now(), left, limit)


def _ur_out(message: Message) -> None:
    """With one line of terms it confirms a cancel or a replace alike, so what was asked decides."""
    token = message.token()
    asked = _answered(message, token)
    if asked is not None and asked.type == _REPLACE:
        _confirm_replace(message, token, asked.name, asked.terms)
        return
    order = message.book.tokens.get(token)
    if asked is None and order is not None and order.status in LIVE and _may_be_replace(message, order):
        text = "a confirmation has other terms than its order, and is taken for a cancel's"
        say_ambiguous(message.book, text, token)
    _end(message, "canceled", token)


def _may_be_replace(message: Message, order: Order) -> bool:
    size = max(order.quantity or 0, order.open + order.executed)
    return message.terms.price != order.price or (message.terms.shares or 0) > size


def _replaced(message: Message) -> None:
    token = message.find() or _replaced_elsewhere(message) or message.token()
    asked = _take_replace(message, token)
    if asked is None:
        _confirm_replace(message, token, message.name(), _new_terms(message, token))
    else:
        _confirm_replace(message, token, asked.name, asked.terms)


def _replaced_elsewhere(message: Message) -> str | None:
    """We did not see the request, and the answer bears the new name."""

    def is_in_same_role(order: Order) -> bool:
        return " " not in order.token and (":" in order.token) == message.as_market_maker

    order = replaced_elsewhere(message.book, message.old_terms or message.terms, is_in_same_role)
    return None if order is None else order.token


def _ur_rej(message: Message) -> None:
    token = message.token()
    two_lines = message.old_terms is not None
    asked = _take_replace(message, token) if two_lines else _answered(message, token)
    _refused(message, token, asked, _REPLACE if two_lines else _CANCEL)


def _updated(message: Message) -> None:
    book, token = message.book, message.token()
    terms = message.terms if "old_branch" in message.fields else _new_terms(message, token)
    order = book.tokens.get(token) or rules.add_order(book, token, terms)
    rules.accept(book, order, terms.firm)
    if order.status in LIVE:
        rules.restate(book, order, terms)
        book.publish("order_modified", order)
    else:
        book.anomaly("closed_order", f"a corporate action came for an order that is {order.status}", token)


def _end(message: Message, status: Status, token: str | None = None) -> None:
    book, token = message.book, token or message.token()
    order = book.tokens.get(token)
    if order is None:
        book.outbox.answer("order_canceled", token)
        book.publish("order_notice")
    else:
        rules.close(book, order, status)


def rejected(message: Message, reason: str) -> bool:
    """The message is the echo of an order-entry firm's. Tells whether it is of anything that we know."""
    book, kind, token = message.book, message.fields["type"], message.find()
    purged = "PURGE" in reason or "EXPIRED" in reason
    if token is None:
        if purged:
            # Yesterday's day orders are purged in the morning, and our books have already expired them.
            book.publish("order_notice")
        return purged
    order = book.tokens.get(token)
    # A market maker rejects a replace as it would an order of the new name.
    if kind == "aces_order" and message.name() in table(book, "renamed") and name_of(token) != message.name():
        kind = _REPLACE
    if kind != "aces_order" and not purged:
        _refused(message, token, take(book, message.key(token), (kind,)), kind)
    elif order is not None and order.status in LIVE and (order.status == "pending" or "DUP" not in reason):
        rules.close(book, order, "expired" if purged else "rejected")
    else:
        book.publish("request_rejected", order)
    return True


def _answered(message: Message, token: str) -> Asked | None:
    """The request that a one-line answer is to: the one with its terms, or else the oldest."""
    book, key = message.book, message.key(token)
    kinds = (_CANCEL, _REPLACE)
    return take(book, key, kinds, terms=message.terms) or take(book, key, kinds)


def _take_replace(message: Message, token: str) -> Asked | None:
    book, key = message.book, message.key(token)
    return take(book, key, (_REPLACE,), terms=message.terms) or take(book, key, (_REPLACE,))


def _refused(message: Message, token: str, asked: Asked | None, otherwise: str) -> None:
    kind = otherwise if asked is None else asked.type
    if asked is not None:
        table(message.book, "renamed").pop(asked.name, None)
    orders.notice(message.book, "replace_rejected" if kind == _REPLACE else "cancel_rejected", token)


def _confirm_replace(message: Message, token: str, name: str, terms: Terms) -> None:
    book = message.book
    order = book.tokens.get(token) or rules.add_order(book, token, terms)
    table(book, "left_elsewhere").pop(token, None)
    table(book, "renamed").pop(name, None)
    changes.add_token(book, order, new_token(book, name))
    rules.amend(book, order, terms)
    rules.keep_overnight(book, order, terms.good_till_cancel)
    book.publish("order_replaced", order)


def _new_terms(message: Message, token: str) -> Terms:
    """The first of two lines, unless that is the order as it stands: the tables contradict each other."""
    order, first, second = message.book.tokens.get(token), message.terms, message.old_terms
    if (
        order is not None
        and second is not None
        and _describes(first, order)
        and not _describes(second, order)
    ):
        return second
    return first


def _describes(terms: Terms, order: Order) -> bool:
    return terms.price == order.price and terms.shares in (order.open, order.open + order.executed)


Step = Callable[[Message], None]


def _ending(status: Status) -> Step:
    return lambda message: _end(message, status)


AS_ORDER_ENTRY_FIRM: dict[str, Step] = {
    "aces_order": _order,
    "aces_cancel": _cancel,
    "aces_replace": _replace,
    "aces_confirmed": _confirmed,
    "aces_executed": _executed,
    "aces_canceled": _ur_out,
    "aces_cancel_rejected": _ur_rej,
    "aces_replaced": _replaced,
    "aces_replace_rejected": _ur_rej,
    "aces_updated": _updated,
    "aces_corporate_updated": _updated,
    "aces_corporate_purged": _ending("canceled"),
    "aces_purged": _ending("expired"),
}
AS_MARKET_MAKER: dict[str, Step] = {
    "aces_order_received": _order,
    "aces_cancel_received": _cancel,
    "aces_replace_received": _replace,
    "aces_confirm": _confirmed,
    "aces_execute": _executed,
    "aces_confirm_cancel": _ur_out,
    "aces_reject_cancel": _ur_rej,
    "aces_confirm_replace": _replaced,
    "aces_reject_replace": _ur_rej,
    "aces_update": _updated,
    "aces_corporate_update": _updated,
    "aces_corporate_purge": _ending("canceled"),
    "aces_reject": _ending("rejected"),
}
