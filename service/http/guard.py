"""Who may ask what. Every request passes here before it reaches a route."""

import hashlib
import hmac
import re
from typing import cast

import msgspec
from litestar.types import ASGIApp, Message, Receive, Scope, Send

from ..config.loading import is_loopback

MAX_BODY_BYTES = 64 * 1024
TOO_LARGE = f"the body is over the limit of {MAX_BODY_BYTES} bytes"

_HOST = re.compile(r"(?:\[(?P<six>[^]]+)\]|(?P<name>[^:]+))(?::[0-9]+)?")
# Probes and the console's own files hold nothing from the books.
OPEN_PATHS = re.compile(r"/|/healthz|/readyz|/console/[a-z]+\.[a-z]+")
_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-store"),
]


class Guard:
    def __init__(self, app: ASGIApp, token: str | None, read_token: str | None, loopback: bool) -> None:
        self._app = app
        self._digest, self._read_digest = (
            _digest(each.encode(errors="surrogateescape")) if each else None for each in (token, read_token)
        )
        self._loopback = loopback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        headers = dict(scope["headers"])
        may_write, only_reads = (_bears(headers, each) for each in (self._digest, self._read_digest))
        scope["state"]["may_read"] = may_read = self._loopback or may_write or only_reads
        # By method, so that no route added later can be forgotten.
        writes = scope.get("method") not in ("GET", "HEAD")
        is_open = OPEN_PATHS.fullmatch(scope["path"])
        if is_open and not writes:
            # Some probes ask with HEAD. The server drops the body, going by its own copy of the scope.
            scope = cast(Scope, {**scope, "method": "GET"})
        if self._loopback and not _names_loopback(headers.get(b"host", b"localhost")):
            # Otherwise any web page could read the books, by pointing a name of its own at 127.0.0.1.
            refusal = 403, "on loopback, the Host header must be localhost or a loopback address"
        elif writes and _is_cross_origin(headers):
            refusal = 403, "a page from another origin may not send"
        elif writes and self._digest is None:
            refusal = 403, "a change needs a token, and the service was started without ORDERTRAIL_TOKEN"
        elif writes and only_reads:
            refusal = 403, "this is ORDERTRAIL_READ_TOKEN, which can only read"
        elif not (may_write if writes else may_read or is_open):
            refusal = 401, "this needs the header 'Authorization: Bearer TOKEN', with the service's token"
        elif int(headers.get(b"content-length", 0)) > MAX_BODY_BYTES:
            refusal = 413, TOO_LARGE
        else:
            return await self._app(scope, receive, send_with_headers)
        return await refuse(send_with_headers, *refusal)


def _bears(headers: dict[bytes, bytes], digest: bytes | None) -> bool:
    scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
    is_bearer = scheme.lower() == b"bearer"
    return digest is not None and is_bearer and hmac.compare_digest(_digest(token.strip()), digest)


def _digest(token: bytes) -> bytes:
    """Digests are compared, so that the time taken does not even tell the token's length."""
    return hashlib.sha256(token).digest()


def _names_loopback(host: bytes) -> bool:
    match = _HOST.fullmatch(host.decode("latin-1"))
    return match is not None and is_loopback(match["six"] or match["name"])


def _is_cross_origin(headers: dict[bytes, bytes]) -> bool:
    origin = headers.get(b"origin")
    foreign = origin is not None and origin.partition(b"://")[2].lower() != headers.get(b"host", b"").lower()
    return foreign or headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")


async def refuse(send: Send, status: int, cause: str) -> None:
    body = msgspec.json.encode({"status_code": status, "detail": cause})
    headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(body))]
    if status == 401:
        headers.append((b"www-authenticate", b"Bearer"))
    if status == 503:
        headers.append((b"retry-after", b"1"))
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": body, "more_body": False})
