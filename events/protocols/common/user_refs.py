"""UserRefNums: tokens that must rise through the day, each index by itself. Index 3's are written `3:17`."""

from .session import SessionBook


def split_token(token: str) -> tuple[str, int] | None:
    """The index as a token's prefix, and the number."""
    index, colon, number = token.rpartition(":")
    return (index + colon, int(number)) if number.isdecimal() else None


def note_used(book: SessionBook, token: str, is_next: bool = False) -> None:
    """For a number that the venue has used up, or names as the next, in a message that adds no token."""
    if parts := split_token(token):
        highest = book.outbox.highest_user_refs
        highest[parts[0]] = max(parts[1] - is_next, highest.get(parts[0], 0))


def is_from_earlier_day(book: SessionBook, token: str) -> bool:
    """Numbers start afresh each day, so a carried order's is not in use."""
    return token in book.tokens and book.tokens[token].order_id in book.state.carried
