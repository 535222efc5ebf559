"""The routes that send one message to a venue, and that halt and resume sending."""

from typing import Annotated, Any

import msgspec
from litestar import post
from litestar.exceptions import HTTPException
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import ResponseSpec
from litestar.params import FromPath
from msgspec import Meta, Struct

from ...events.protocols import protocol_named
from ..config.sessions import SessionConfig
from ..errors import UnusableInput
from ..run.live import Live
from ..run.sending import Receipt
from .guard import MAX_BODY_BYTES, TOO_LARGE
from .jobs import NotFound
from .message_shapes import message_shape
from .openapi import described, header_parameter
from .row_routes import AnyRequest


class _Envelope(Struct):
    raw: bytes | None = None
    channel: Annotated[int, Meta(ge=0, le=255)] = 0
    force: bool = False


class Halt(Struct):
    session: str
    halted: bool


def send_route(live: Live) -> HTTPRouteHandler:
    documented = described(
        "send",
        "Send one message to the venue",
        {202: ResponseSpec(Receipt, description="It is journaled.", generate_examples=False)},
        [header_parameter("Idempotency-Key", "A repeat with the same key and message is not sent again.")],
        (404, 409, 422, 504),
        lambda: message_shape(session.protocol for session in live.config.sessions.values()),
    )

    @post("/v1/sessions/{name:str}/messages", status_code=202, request_max_body_size=None, **documented)
    async def send(name: FromPath[str], request: AnyRequest) -> Receipt:
        session = _session_named(live, name)
        key = request.headers.get("idempotency-key")
        try:
            message, envelope = _read(await body_of(request), session.protocol)
            return await live.send(name, message, channel=envelope.channel, key=key, force=envelope.force)
        except ValueError as error:
            raise UnusableInput(str(error)) from error

    return send


def halt_routes(live: Live) -> list[HTTPRouteHandler]:
    def route(verb: str, halted: bool, summary: str) -> HTTPRouteHandler:
        answers = {202: ResponseSpec(Halt, description="It is journaled.", generate_examples=False)}
        documented = described(verb, summary, answers, refusals=(404, 504))

        @post(f"/v1/sessions/{{name:str}}/{verb}", status_code=202, **documented)
        async def set_halt(name: FromPath[str]) -> Halt:
            _session_named(live, name)
            await live.set_halt(name, halted)
            return Halt(name, halted)

        return set_halt

    return [
        route("halt", True, "Refuse all but cancels on a session, until it is resumed"),
        route("resume", False, "Let a halted session send again"),
    ]


def _session_named(live: Live, name: str) -> SessionConfig:
    if name not in live.config.sessions:
        raise NotFound(f"there is no session {name[:64]!r}; there are {', '.join(live.config.sessions)}")
    return live.config.sessions[name]


async def body_of(request: AnyRequest) -> bytes:
    """A chunked body has no length for the guard to check."""
    body = b""
    while True:
        part = await request.receive()
        if part["type"] != "http.request":
            raise UnusableInput("the request was cut short")
        body += part["body"]
        if len(body) > MAX_BODY_BYTES:
            raise HTTPException(TOO_LARGE, status_code=413)
        if not part["more_body"]:
            return body


def _read(body: bytes, protocol: str) -> tuple[bytes, _Envelope]:
    try:
        fields = msgspec.json.decode(body, type=dict[str, Any])
        envelope = msgspec.convert(fields, _Envelope)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"the body must be a JSON object with `type` or `raw`: {error}") from error
    fields = {name: value for name, value in fields.items() if name not in _Envelope.__struct_fields__}
    if protocol != "ctci" and (envelope.channel or envelope.force):
        raise ValueError("`channel` and `force` are for CTCI sessions only")
    if envelope.raw is None:
        return protocol_named(protocol).inbound.encode(fields), envelope
    if fields:
        raise ValueError(f"a raw message takes no field {min(fields)[:60]!r}")
    return envelope.raw, envelope
