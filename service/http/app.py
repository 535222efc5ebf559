"""The routes put together, with the status that each failure gets."""

from importlib.metadata import version

from litestar import Litestar, Response
from litestar.exceptions import HTTPException
from litestar.openapi import OpenAPIConfig
from litestar.openapi.spec import Components, SecurityScheme

from ...events.journal.batches import JournalDamaged
from ...events.state.adjustments import Refused
from ...recovery.guard.limits import LimitRefusal
from ...recovery.journal import Elsewhere
from ...recovery.machine import CannotSend, SendConflict
from ...recovery.replay import UnknownCursor
from ..errors import JournalUnavailable, UnusableInput
from ..logs import log
from ..run.live import Live
from ..run.sending import OutcomeUnknown, SendingDisabled
from .books import Books
from .entry_routes import entry_routes
from .event_route import event_route
from .feed import Feed, TooManySubscribers
from .jobs import NotFound
from .metrics import Metrics
from .openapi import Document, Problem
from .row_routes import AnyRequest, row_routes
from .send_route import halt_routes, send_route
from .status_routes import console_routes, status_routes

_STATUSES: dict[type[Exception], int] = {
    UnusableInput: 400,
    UnknownCursor: 400,
    Refused: 400,
    SendingDisabled: 403,
    NotFound: 404,
    Elsewhere: 404,
    SendConflict: 409,
    LimitRefusal: 422,
    JournalDamaged: 500,
    CannotSend: 503,
    JournalUnavailable: 503,
    TooManySubscribers: 503,
    OutcomeUnknown: 504,
}


def application(live: Live, books: Books, feed: Feed, metrics: Metrics) -> Litestar:
    routes = [
        *row_routes(books),
        event_route(books, feed),
        send_route(live),
        *halt_routes(live),
        *entry_routes(live),
        *status_routes(live, books, metrics),
        *console_routes(),
    ]
    if live.role == "reader":
        routes = [route for route in routes if "GET" in route.http_methods]
    openapi = OpenAPIConfig(
        title="ordertrail",
        version=version("ordertrail"),
        # The other renderers load their scripts from outside.
        render_plugins=[Document(routes)],
        components=Components(security_schemes={"token": SecurityScheme(type="http", scheme="bearer")}),
        security=[{"token": []}],
    )
    return Litestar(
        routes,
        openapi_config=openapi,
        exception_handlers={Exception: _explain},
        logging_config=None,
    )


def _explain(request: AnyRequest, error: Exception) -> Response[Problem]:
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), None)
    if isinstance(error, HTTPException):
        problem = Problem(error.status_code, error.detail)
    elif status is not None:
        problem = Problem(status, str(error))
    else:
        problem = Problem(500, "the service failed; its log has the cause")
    if problem.status_code == 500:
        log.error("a request failed", path=request.scope["path"], exc_info=error)
    headers = {"Retry-After": "1"} if problem.status_code == 503 else {}
    return Response(problem, status_code=problem.status_code, headers=headers)
