"""Words for messages that people read."""


def counted(count: int, one: str, many: str | None = None) -> str:
    """Such as "1 day" and "1,200 days". `many` is needed where an added s would be wrong."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
