"""What a user says of a file, in a TOML profile or with flags."""

from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec
from msgspec import Meta, field

from ..errors import UnusableInput
from ..sheets import Layout
from ..sheets.dates import date_order
from ..sheets.limits import Oversized, size_text

_MAX_BYTES = 4 << 20

Word = Literal["buy", "sell", "cancel", "correct", "trade"]


class Profile(Layout, kw_only=True):
    table: str | int | None = None
    """A table's title, or the line of its header."""
    date_format: str | None = None
    zone: str | None = None
    signed: bool | None = None
    """Whether the sign of a quantity gives the side, where no column does."""
    id_tag: Annotated[int, Meta(ge=1)] = 17
    tolerance: str | float | None = None
    symbols: dict[str, str] = field(default_factory=dict)
    where: dict[str, str | int | list[str | int]] = field(default_factory=dict)
    """A row is read if each of these columns has one of its values."""
    words: dict[Word, list[str]] = field(default_factory=dict)

    def wanted(self) -> dict[str, set[str]]:
        return {
            name: {str(value).strip().upper() for value in (values if isinstance(values, list) else [values])}
            for name, values in self.where.items()
        }


def load_profile(path: Path | None, columns: list[str], where: list[str], **flags: Any) -> Profile:
    """Flags win over the file."""
    profile = Profile()
    if path is not None:
        from ..config.loading import read_toml_as

        if path.is_file() and path.stat().st_size > _MAX_BYTES:
            raise Oversized(path, size_text(_MAX_BYTES))
        profile = read_toml_as(path, Profile)
    profile = msgspec.structs.replace(profile, **{name: v for name, v in flags.items() if v is not None})
    for name, names in _assignments(columns, "--column").items():
        profile.columns[name.lower()] = int(names[-1]) if names[-1].isdecimal() else names[-1]
    profile.where |= {name: [*values] for name, values in _assignments(where, "--where").items()}
    _check(profile)
    return profile


def _assignments(texts: list[str], flag: str) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise UnusableInput(f"{flag} takes NAME=VALUE, not {text!r}")
        values.setdefault(name.strip(), []).append(value.strip())
    return values


def _check(profile: Profile) -> None:
    if any(isinstance(place, int) and not 1 <= place <= 16_384 for place in profile.columns.values()):
        raise UnusableInput("a column's position is counted from 1, and is at most 16384")
    if profile.separator is not None and (len(profile.separator) != 1 or profile.separator in '"\r\n'):
        raise UnusableInput(f"the separator must be one character, not {profile.separator!r}")
    try:
        profile.date_format = profile.date_format and date_order(profile.date_format)
    except ValueError as error:
        raise UnusableInput(str(error)) from None
    try:
        ZoneInfo(profile.zone or "UTC")
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UnusableInput(f"{profile.zone!r} is not a time zone such as UTC or America/New_York") from None
