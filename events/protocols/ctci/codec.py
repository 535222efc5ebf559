"""CTCI messages as typed fields."""

from collections.abc import Mapping
from typing import Any

import msgspec

from ..common.session import SessionBook
from . import applications
from .inputs import Input, read_unnumbered
from .notices import Reject, read_echo, read_notice
from .outputs import Output, read_output
from .senders import is_free_text
from .sending import read_captured
from .station import Station, is_text, stations_of
from .supers import read_super, super_from

_FRAME_FIELDS = ("originator", "sequence", "retrieval", "resend_of", "possible_duplicate")


class _Admin(msgspec.Struct, forbid_unknown_fields=True):
    destination: str
    text: list[str]


class Outbound:
    def decode(self, message: bytes) -> dict[str, Any]:
        output = read_output(message)
        return _describe(output, is_free_text(output, [], None))

    def encode(self, fields: Mapping[str, Any]) -> bytes:
        raise ValueError("only the switch numbers a CTCI output, so it cannot be encoded from fields")

    def check(self, message: bytes) -> None:
        self.decode(message)


class Inbound:
    """`encode` and `check` deal in the text without its trailer, which the session adds."""

    def decode(self, message: bytes) -> dict[str, Any]:
        read = read_captured(message)
        if read.category == "SUPER":
            fields = {"type": "super", **msgspec.to_builtins(read_super(read.body))}
        elif read.category == "ADMIN":
            fields = {"type": "admin", "destination": read.destination, "text": read.body}
        else:
            fields = applications.describe_input(read)
        return fields if read.number is None else fields | {"switch": {"sequence": read.number}}

    def encode(self, fields: Mapping[str, Any]) -> bytes:
        rest = {name: value for name, value in fields.items() if name not in ("type", "switch")}
        if fields.get("type") == "super":
            return super_from(rest).message().text()
        if fields.get("type") != "admin":
            return applications.encode_input({"type": fields.get("type"), **rest}).text()
        try:
            admin = msgspec.convert(rest, _Admin)
        except msgspec.ValidationError as error:
            raise ValueError(str(error)) from None
        return Input("", "", "ADMIN", admin.destination, admin.text).text()

    def check(self, message: bytes) -> None:
        read = read_unnumbered(message)
        if read.category == "SUPER":
            read_super(read.body)
        elif read_echo(read.body):
            raise ValueError("that text is reserved for the session's own probes")
        elif read.category != "ADMIN":
            applications.check_input(read)
        elif not read.destination:
            raise ValueError("an ADMIN message needs a destination on line 1A")


OUTBOUND = Outbound()


def describe(book: SessionBook, message: bytes) -> dict[str, Any]:
    station = stations_of(book).get(book.channel) or Station()
    output = read_output(message, station.profile)
    return _describe(output, is_text(book, station, output))


def _describe(output: Output, is_only_text: bool) -> dict[str, Any]:
    frame = {name: value for name in _FRAME_FIELDS if (value := getattr(output, name)) is not None}
    if is_only_text and read_echo(output.body) is None:
        return {"type": "admin", "text": output.body, "switch": frame}
    return _describe_body(output) | {"switch": frame}


def _describe_body(output: Output) -> dict[str, Any]:
    notice = read_notice(output.body)
    try:
        if notice is None or isinstance(notice, Reject):
            return applications.describe_output(output.body)
    except ValueError:
        if notice is None and output.kind != "admin":
            raise
    fields: dict[str, Any] = msgspec.to_builtins(notice) if notice else {"type": "admin", "text": output.body}
    return fields
