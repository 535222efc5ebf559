"""The routes that list rows, and one order's story."""

from typing import Any, get_args
from urllib.parse import urlencode

import msgspec
from litestar import Request, Response, get
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import ResponseSpec
from litestar.openapi.spec import Parameter

from ...events.fold.day import DayBooks, DayState
from ...events.rows import Event, Severity
from ...events.state.model import Status
from ...recovery.steps import finish
from ..errors import UnusableInput
from .books import Books
from .jobs import NotFound
from .openapi import described, query_parameter
from .pages import DEFAULT_ROWS, LISTINGS, MAX_ROWS, Page, Query, scan

_PAGING = ("day", "at", "reverse", "limit", "page")
_STATUSES = {"orders": [*get_args(Status), "live"], "executions": ["active", "broken"]}
_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv"}
_CHOICES = {"severity": list(get_args(Severity)), "format": list(_MEDIA_TYPES)}
_MEANINGS = {
    "day": "The trading day, as YYYY-MM-DD. By default the latest.",
    "at": "The books as of this time of day in the venue's zone, or this RFC 3339 time.",
    "session": "Only this session's.",
    "symbol": "Only this symbol's.",
    "firm": "Only this firm's.",
    "status": "Only those with this status.",
    "severity": "Only those that are `info`, `warning` or `critical`.",
    "currency": "Only this currency's.",
    "token": "Any token of the order's chain, exactly.",
    "search": "Part of a token, a client order id or a match number, or a whole symbol, in any case.",
    "reverse": "From the last row backwards.",
    "limit": f"Rows in a page: {DEFAULT_ROWS} by default, and never more than {MAX_ROWS}.",
    "page": "Opaque. It comes from the `Link` header of the page before.",
    "format": "`json` or `csv`.",
}

AnyRequest = Request[Any, Any, Any]


def row_routes(books: Books) -> list[HTTPRouteHandler]:
    return [*(_listing_route(books, kind) for kind in LISTINGS), _story_route(books)]


def checked_parameters(request: AnyRequest, known: tuple[str, ...]) -> dict[str, str]:
    """A misspelt filter is refused, as it would otherwise quietly match every row."""
    given: dict[str, str] = {}
    for name, value in request.query_params.multi_items():
        if name not in known:
            raise UnusableInput(f"there is no parameter {name[:60]!r}; this route takes {', '.join(known)}")
        if name in given:
            raise UnusableInput(f"the parameter {name} is given twice")
        given[name] = value
    return given


def _listing_route(books: Books, kind: str) -> HTTPRouteHandler:
    listing = LISTINGS[kind]
    known = (*listing.filters, *_PAGING, "format")

    @get(f"/v1/{kind}", **_documented(kind, listing.summary, listing.row_type, known))
    async def rows(request: AnyRequest) -> Response[bytes]:
        query = _query(request, known)
        if query.status is not None and query.status not in _STATUSES[kind]:
            raise UnusableInput(f"status takes one of {', '.join(_STATUSES[kind])}")
        day = await books.day(query.day)
        page = (
            await books.rows(kind, day, query) if day else finish(scan(kind, DayBooks(DayState("")), query))
        )
        return _response(request, page, day, query)

    return rows


def _story_route(books: Books) -> HTTPRouteHandler:
    known = ("token", "session", *_PAGING)

    @get("/v1/story", **_documented("story", "One chain's events, with their raw messages", Event, known))
    async def story(request: AnyRequest) -> Response[bytes]:
        query = _query(request, known)
        if query.token is None:
            raise UnusableInput("name the order with ?token=")
        day = await books.day(query.day)
        if day is None:
            raise NotFound("the journal is empty")
        return _response(request, await books.story(day, query), day, query)

    return story


def _query(request: AnyRequest, known: tuple[str, ...]) -> Query:
    try:
        return msgspec.convert(checked_parameters(request, known), Query, strict=False)
    except msgspec.ValidationError as error:
        name = str(error).rpartition("$.")[2].rstrip("`")
        raise UnusableInput(f"{name} is not valid. {_MEANINGS[name]}") from None


def _response(request: AnyRequest, page: Page, day: str | None, query: Query) -> Response[bytes]:
    headers = {}
    if page.next is not None:
        # The day is pinned, lest the next page come from a day that has begun since.
        following = {**request.query_params, "day": day, "page": page.next}
        headers["Link"] = f'<{request.scope["path"]}?{urlencode(following)}>; rel="next"'
    return Response(page.body, media_type=_MEDIA_TYPES[query.format], headers=headers)


def _documented(name: str, summary: str, row_type: type, known: tuple[str, ...]) -> dict[str, Any]:
    rows = ResponseSpec(
        list[row_type],  # type: ignore[valid-type]
        description='A page. If there are more, the `Link` header names the next with `rel="next"`.',
        generate_examples=False,
    )
    return described(name, summary, {200: rows}, [_parameter(name, each) for each in known], (400, 404, 503))


def _parameter(route: str, name: str) -> Parameter:
    kind = {"limit": "integer", "reverse": "boolean"}.get(name, "string")
    choices = _STATUSES.get(route) if name == "status" else _CHOICES.get(name)
    return query_parameter(name, _MEANINGS[name], kind, choices, required=(route, name) == ("story", "token"))
