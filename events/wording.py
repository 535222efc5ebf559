"""Words for messages that people read."""


def noun(count: int, one: str, many: str | None = None) -> str:
    """`many` is needed where an added s would be wrong."""
    return one if count == 1 else many or one + "s"


def counted(count: int, one: str, many: str | None = None) -> str:
    """Such as "1 day" and "1,200 days"."""
    return f"{count:,} {noun(count, one, many)}"
