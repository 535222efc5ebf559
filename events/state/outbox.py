"""The messages that we sent and the venue has not answered."""

from msgspec import Struct

from .model import LIVE, Order


class Request(Struct, array_like=True):
    number: int
    time: int
    message: bytes
    channel: int
    order_id: str
    token: str
    answers: tuple[str, ...]
    """The event types that answer it. The end of its order answers every request."""
    new_token: str | None = None
    abandoned: bool = False
    keep: int = 0
    """For a cancel of part of an order, the most that it leaves open."""


class Outbox(Struct, array_like=True):
    by_order: dict[str, list[Request]] = {}
    replacements: dict[str, tuple[str, int | None]] = {}
    """For each replacement token that we asked for, the chain's id and the shares asked."""
    last_number: int = 0
    keys: dict[str, tuple[int, int]] = {}
    """For each idempotency key, its message's number and fingerprint."""
    tokens: dict[str, tuple[int, int]] = {}
    """The same for each token that a message of ours brought in."""
    newest_awaited: int = 0
    """The number of the last message that was added."""
    highest_user_refs: dict[str, int] = {}
    """By index, of the UserRefNums that the venue has used up and that may be no order's token."""

    def unanswered(self) -> list[Request]:
        """In the order in which they were sent."""
        return sorted(
            (request for requests in self.by_order.values() for request in requests),
            key=lambda request: request.number,
        )

    def has_given_up(self, number: int) -> bool:
        return any(
            r.abandoned and r.number == number for requests in self.by_order.values() for r in requests
        )

    def add(self, request: Request) -> None:
        self.newest_awaited = request.number
        self.by_order.setdefault(request.order_id, []).append(request)

    def settle(self, event_type: str, order: Order) -> None:
        requests = self.by_order.get(order.order_id)
        if requests is None:
            return
        if order.status not in LIVE:
            del self.by_order[order.order_id]
            # A replace that came too late, or was invalid, has not used up its token.
            for token in (request.new_token for request in requests if request.new_token != order.token):
                self.tokens.pop(token or "", None)
        elif event_type == "order_replaced":
            # The venue ignores whatever names a token that is no longer the newest.
            kept = [r for r in requests if r.token == order.token or r.token in self.replacements]
            self._keep(order.order_id, kept)
        else:
            if event_type == "order_canceled":
                self._keep(order.order_id, [r for r in requests if not 0 < order.open <= r.keep])
            elif event_type == "order_modified":
                modify = min((r.number for r in requests if event_type in r.answers), default=0)
                # The venue works in order, so it ignored these. Sent again they would undo the modification.
                self._keep(order.order_id, [r for r in requests if not (r.keep and r.number < modify)])
            self.answer(event_type, order.order_id)

    def answer(self, event_type: str, order_id: str) -> bool:
        """Drops the oldest request that this event answers, and tells whether there was one."""
        requests = self.by_order.get(order_id)
        if requests is None:
            return False
        oldest = next((request for request in requests if event_type in request.answers), None)
        self._keep(order_id, [request for request in requests if request is not oldest])
        return oldest is not None

    def refuse_replacement(self, token: str) -> str | None:
        """Returns the chain's id, if we asked for this replacement token."""
        order_id, _ = self.replacements.pop(token, (None, None))
        if order_id is not None:
            requests = self.by_order.get(order_id, [])
            self._keep(order_id, [r for r in requests if token not in (r.new_token, r.token)])
        return order_id

    def _keep(self, order_id: str, requests: list[Request]) -> None:
        if requests:
            self.by_order[order_id] = requests
        else:
            self.by_order.pop(order_id, None)
