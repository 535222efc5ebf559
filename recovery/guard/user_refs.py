"""The last UserRefNum that a port has used. The venue ignores a message whose number is not above it."""

from collections.abc import Iterable
from itertools import chain, takewhile

from ...events.protocols.common.session import SessionBook
from ...events.protocols.common.user_refs import is_from_earlier_day, split_token
from ..machine import SendConflict

LAST_NUMBER = 2**32 - 1


class UserRefs:
    """For one venue session. Each check reads only what the books have gained since the last."""

    def __init__(self, book: SessionBook, is_shared: bool = True) -> None:
        """Unless the numbers are shared, only our own messages use them up."""
        self.book = book
        self._is_shared = is_shared
        self._highest: dict[str, int] = {}
        self._newest_token: str | None = None
        self._fills_read = 0

    def check(self, token: str, unbooked: Iterable[str]) -> None:
        """`unbooked` are the tokens of our messages on their way into the journal, newest first."""
        parts = split_token(token)
        if parts is None:
            return
        prefix, number = parts
        # Ours rise, so the newest is the highest. The outbox drops that of a replace which used none up.
        last = max(_first_of(prefix, unbooked), _first_of(prefix, reversed(self.book.outbox.tokens)))
        if self._is_shared:
            self._catch_up()
            last = max(last, self._highest.get(prefix, 0), self.book.outbox.highest_user_refs.get(prefix, 0))
        if number <= last and last:
            advice = f"the next usable one is {prefix}{last + 1}"
            raise SendConflict(
                f"UserRefNum {token} is not above the last one used, so the venue would ignore this message; "
                + (advice if last < LAST_NUMBER else "none is left today")
            )

    def _catch_up(self) -> None:
        book, newest = self.book, self._newest_token
        unread = takewhile(lambda token: token != newest, reversed(book.tokens))
        entered = [token for token in unread if not is_from_earlier_day(book, token)]
        fills = book.day.executions[self._fills_read :]
        filled = (fill.token for fill in fills if fill.book == book.index and not fill.manual)
        orderless = (token for token in chain(filled, book.late.early) if token not in book.tokens)
        for token in chain(entered, orderless):
            if (parts := split_token(token)) and parts[1] > self._highest.get(parts[0], 0):
                self._highest[parts[0]] = parts[1]
        self._newest_token = entered[0] if entered else newest
        self._fills_read += len(fills)


def _first_of(prefix: str, tokens: Iterable[str]) -> int:
    return next((number for index, number in filter(None, map(split_token, tokens)) if index == prefix), 0)
