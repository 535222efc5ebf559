"""What the OpenAPI document says of routes that read their own parameters and encode their own answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from litestar.openapi import ResponseSpec
from litestar.openapi.spec import OpenAPIType, Operation, Parameter, RequestBody, Schema
from msgspec import Struct

_REFUSALS = {
    400: "The request cannot be used. Nothing was done.",
    401: "The token is missing or wrong.",
    403: "The host or the origin is refused, or the session only listens.",
    404: "There is no such day, order or session.",
    409: "The idempotency key or the token belongs to another message, or a CTCI command needs `force`.",
    413: "The body is too large.",
    503: "Not now. Nothing was done, and the same request may be made again.",
    504: "The message may or may not be journaled. Repeat it with the same Idempotency-Key.",
}


class Problem(Struct):
    status_code: int
    detail: str


def described(
    name: str,
    summary: str,
    responses: dict[int, ResponseSpec],
    parameters: Sequence[Parameter] = (),
    refusals: Sequence[int] = (),
    body: RequestBody | None = None,
) -> dict[str, Any]:
    """Arguments for a route's decorator."""

    @dataclass
    class Described(Operation):
        def __post_init__(self) -> None:
            self.parameters = [*(self.parameters or []), *parameters]
            self.request_body = body

    problems = {
        status: ResponseSpec(Problem, description=_REFUSALS[status], generate_examples=False)
        for status in (401, 403, *refusals)
    }
    return {
        "operation_id": name,
        "summary": summary,
        "operation_class": Described,
        "responses": responses | problems,
    }


def query_parameter(
    name: str, meaning: str, kind: str = "string", choices: list[str] | None = None, required: bool = False
) -> Parameter:
    schema = Schema(type=OpenAPIType(kind), enum=choices)
    return Parameter(name, "query", schema, description=meaning, required=required)


def header_parameter(name: str, meaning: str) -> Parameter:
    return Parameter(name, "header", Schema(type=OpenAPIType.STRING), description=meaning)
