"""The routes that tell how the service is doing, and the console's files."""

from importlib.resources import files
from pathlib import PurePath

from litestar import Response, get
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import ResponseSpec
from litestar.params import FromPath
from msgspec import Struct
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from ..run.live import Live
from .books import Books
from .jobs import NotFound
from .metrics import Metrics
from .openapi import described, query_parameter
from .row_routes import AnyRequest

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Port(Struct):
    """A configured session's line. On a process that is not the primary, `state` is its role."""

    session: str
    protocol: str
    send: bool
    state: str
    address: str | None = None
    reconnects: int = 0
    problem: str | None = None
    halted: bool = False


class ServiceStatus(Struct):
    journal: str
    role: str
    problem: str | None
    days: list[str]
    sessions: list[Port]


class Readiness(Struct):
    ready: bool
    role: str
    problem: str | None


_READINESS = described(
    "readyz",
    "Whether this process can write the journal, or under `serve` read it",
    {
        200: ResponseSpec(Readiness, description="It can.", generate_examples=False),
        503: ResponseSpec(Readiness, description="It cannot, or a tap is silent.", generate_examples=False),
    },
    [query_parameter("standby", "A standby that can read the journal counts as ready.", choices=["ok"])],
)


def status_routes(live: Live, books: Books, metrics: Metrics) -> list[HTTPRouteHandler]:
    @get("/healthz", operation_id="healthz", summary="Whether the process is alive")
    async def health() -> str:
        return "ok\n"

    @get("/readyz", **_READINESS)
    async def readiness(request: AnyRequest) -> Response[Readiness]:
        roles = ("primary", "standby") if request.query_params.get("standby") == "ok" else ("primary",)
        ready = live.role in (*roles, "reader") and live.problem is None
        # The cause names paths and brokers, and a probe brings no token.
        problem = live.problem and (live.problem if request.state.may_read else "the journal is unavailable")
        if ready and (
            silent := [name for name, link in live.link_statuses().items() if link.state == "silent"]
        ):
            ready = False
            problem = (
                f"the tap of {', '.join(silent)} is silent" if request.state.may_read else "a tap is silent"
            )
        return Response(Readiness(ready, live.role, problem), status_code=200 if ready else 503)

    @get("/metrics", operation_id="metrics", summary="Prometheus metrics", media_type="text/plain")
    async def scrape() -> Response[bytes]:
        return Response(await metrics.scrape(), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    @get("/v1/status", **described("status", "The role, the journal's days and each session's line", {}))
    async def status() -> ServiceStatus:
        return ServiceStatus(live.config.journal, live.role, live.problem, books.days(), _ports(live))

    return [health, readiness, scrape, status]


def console_routes() -> list[HTTPRouteHandler]:
    contents = {file.name: file.read_bytes() for file in (files(__package__) / "console").iterdir()}

    def response(name: str) -> Response[bytes]:
        if name not in contents:
            raise NotFound("the console has no such file")
        return Response(contents[name], media_type=_MEDIA_TYPES[PurePath(name).suffix])

    @get("/", include_in_schema=False)
    async def page() -> Response[bytes]:
        return response("index.html")

    @get("/console/{name:str}", include_in_schema=False)
    async def part(name: FromPath[str]) -> Response[bytes]:
        return response(name)

    return [page, part]


def _ports(live: Live) -> list[Port]:
    links = live.link_statuses()
    ports = [Port(name, each.protocol, each.send, live.role) for name, each in live.config.sessions.items()]
    for port in ports:
        port.halted = port.send and live.is_halted(port.session)
        if link := links.get(port.session):
            port.state, port.address = link.state, link.address
            port.reconnects, port.problem = link.reconnects, link.problem
    return ports
