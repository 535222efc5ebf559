"""What the OpenAPI document says of routes that read their own parameters and encode their own answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
from litestar import Request
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import ResponseSpec
from litestar.openapi.plugins import JsonRenderPlugin
from litestar.openapi.spec import OpenAPIType, Operation, Parameter, Schema
from msgspec import Struct

from .guard import OPEN_PATHS

_REFUSALS = {
    400: "The request cannot be used. Nothing was done.",
    401: "The token is missing or wrong.",
    403: "The host or the origin is refused, the token can only read, or the session only listens.",
    404: "There is no such day, order or session.",
    409: "The session is halted, the UserRefNum is not above the last, the idempotency key or the token"
    " belongs to another message, or a CTCI command needs `force`.",
    413: "The body is too large.",
    422: "The order would pass a limit that is enforced, or cannot be valued. Nothing was sent.",
    500: "The journal is damaged, or the service failed. Its log has the cause.",
    503: "Not now. Nothing was done, and the same request may be made again.",
    504: "It may or may not be journaled. Repeat the request; a message, with the same Idempotency-Key.",
}


_JSON = "application/json"


class Problem(Struct):
    """A refusal. `detail` names the cause."""

    status_code: int
    detail: str


def described(
    name: str,
    summary: str,
    responses: dict[int, ResponseSpec],
    parameters: Sequence[Parameter] = (),
    refusals: Sequence[int] = (),
    body: type[Struct] | Callable[[], dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """Arguments for a route's decorator.

    `body` is the struct that the route decodes, or a function that gives its JSON Schema. `refusals`
    are the route's own; `Document` adds those that any route can meet.
    """

    @dataclass
    class Described(Operation):
        def __post_init__(self) -> None:
            self.parameters = [*(self.parameters or []), *parameters]

    return {
        "operation_id": name,
        "summary": summary,
        "operation_class": Described,
        "responses": responses,
        "opt": {"body": body, "refusals": refusals},
    }


class Document(JsonRenderPlugin):
    """Completes each operation with its body and its refusals."""

    def __init__(self, routes: Sequence[HTTPRouteHandler]) -> None:
        super().__init__()
        self._options = {route.operation_id: route.opt for route in routes}
        self._rendered = b""

    def render(self, request: Request[Any, Any, Any], openapi_schema: dict[str, Any]) -> bytes:
        if not self._rendered:
            shapes = openapi_schema["components"]["schemas"]
            for path, operations in openapi_schema["paths"].items():
                for method, operation in operations.items():
                    self._complete(operation, method != "get", bool(OPEN_PATHS.fullmatch(path)), shapes)
            self._rendered = super().render(request, openapi_schema)
        return self._rendered

    def _complete(
        self, operation: dict[str, Any], writes: bool, is_open: bool, shapes: dict[str, Any]
    ) -> None:
        options = self._options.get(operation["operationId"], {})
        if body := options.get("body"):
            shape = _shape_of(body, shapes) if isinstance(body, type) else body()
            operation["requestBody"] = {"required": True, "content": {_JSON: {"schema": shape}}}
        if is_open:
            operation["security"] = []
        common = [403, *([] if is_open else [401, 500, 503]), *([400, 413] if writes else [])]
        responses = operation["responses"]
        for status in {*common, *options.get("refusals", ())}:
            content = {_JSON: {"schema": _shape_of(Problem, shapes)}}
            responses[str(status)] = {"description": _REFUSALS[status], "content": content}
            if status == 503:
                responses["503"]["headers"] = {"Retry-After": {"schema": {"type": "integer"}}}
        if any(each["name"] == "format" for each in operation.get("parameters", ())):
            responses["200"]["content"]["text/csv"] = {"schema": {"type": "string"}}
        operation["responses"] = dict(sorted(responses.items()))


def _shape_of(kind: type, shapes: dict[str, Any]) -> dict[str, Any]:
    (shape,), parts = msgspec.json.schema_components([kind], ref_template="#/components/schemas/{name}")
    shapes |= parts
    return shape


def query_parameter(
    name: str, meaning: str, kind: str = "string", choices: list[str] | None = None, required: bool = False
) -> Parameter:
    schema = Schema(type=OpenAPIType(kind), enum=choices)
    return Parameter(name, "query", schema, description=meaning, required=required)


def header_parameter(name: str, meaning: str) -> Parameter:
    return Parameter(name, "header", Schema(type=OpenAPIType.STRING), description=meaning)
