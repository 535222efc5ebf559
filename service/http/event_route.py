"""The route of server-sent events."""

from litestar import get
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import ResponseSpec
from litestar.response.streaming import ASGIStreamingResponse
from litestar.types import ASGIApp, Receive, Scope, Send

from ...events.rows import Event
from . import CURSOR_HEADER
from .books import Books
from .feed import Feed
from .openapi import described, header_parameter, query_parameter
from .row_routes import AnyRequest, checked_parameters

_MEDIA_TYPE = "text/event-stream"
_STREAM = ResponseSpec(
    Event,
    description=f"Each frame has `id` and `data`. The header `{CURSOR_HEADER}` names the starting point.",
    media_type=_MEDIA_TYPE,
    generate_examples=False,
)
_PARAMETERS = [
    query_parameter("after", "An event's id, or `start`. By default the stream begins now."),
    header_parameter("Last-Event-ID", "An event's id. It outranks `after`."),
]


def event_route(books: Books, feed: Feed) -> HTTPRouteHandler:
    @get("/v1/events", **described("events", "Follow the events", {200: _STREAM}, _PARAMETERS, (400, 503)))
    async def events(request: AnyRequest) -> ASGIApp:
        # A browser reconnects to the address that it began with, so the header is the newer of the two.
        after = checked_parameters(request, ("after",)).get("after")
        cursor = request.headers.get("last-event-id") or after
        await books.loaded()

        async def stream(scope: Scope, receive: Receive, send: Send) -> None:
            with feed.subscriber():
                start = await feed.start(cursor)
                headers = {CURSOR_HEADER: start.cursor, "X-Accel-Buffering": "no"}
                response = ASGIStreamingResponse(
                    iterator=feed.stream(start), media_type=_MEDIA_TYPE, headers=headers
                )
                await response(scope, receive, send)

        return stream

    return events
