"""The routes by which people enter adjustments and marks."""

from typing import Annotated, TypeVar

import msgspec
from litestar import post
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import ResponseSpec
from msgspec import Meta, Struct

from ...recovery.adjusting import Adjustment, AdjustmentReceipt, Day, check_day, price_of
from ..errors import UnusableInput
from ..run.live import Live
from .openapi import described
from .row_routes import AnyRequest
from .send_route import body_of

T = TypeVar("T")


class Marks(Struct, forbid_unknown_fields=True):
    marks: Annotated[
        dict[Annotated[str, Meta(min_length=1, max_length=64)], str | int | float], Meta(min_length=1)
    ]
    day: Day | None = None
    """By default the latest."""

    def __post_init__(self) -> None:
        check_day(self.day)


class MarksReceipt(Struct):
    day: str
    marks: int


def entry_routes(live: Live) -> list[HTTPRouteHandler]:
    @post(
        "/v1/adjustments",
        status_code=202,
        request_max_body_size=None,
        **described(
            "adjust",
            "Enter a fill, a break or a correction",
            _durable(AdjustmentReceipt),
            [],
            (404, 504),
            Adjustment,
        ),
    )
    async def adjust(request: AnyRequest) -> AdjustmentReceipt:
        return await live.writer().bookkeeper.adjust(await _read(request, Adjustment))

    @post(
        "/v1/marks",
        status_code=202,
        request_max_body_size=None,
        **described(
            "set_marks", "Value positions at these prices", _durable(MarksReceipt), [], (404, 504), Marks
        ),
    )
    async def set_marks(request: AnyRequest) -> MarksReceipt:
        given, marks = await _read(request, Marks), {}
        for symbol, price in given.marks.items():
            try:
                marks[symbol.strip().upper()] = price_of(price)
            except ValueError as error:
                raise UnusableInput(f"{symbol}: {error}") from error
        return MarksReceipt(await live.writer().bookkeeper.set_marks(given.day, marks), len(marks))

    return [adjust, set_marks]


def _durable(receipt: type) -> dict[int, ResponseSpec]:
    return {202: ResponseSpec(receipt, description="It is journaled.", generate_examples=False)}


async def _read(request: AnyRequest, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(await body_of(request), type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise UnusableInput(f"the body cannot be used: {str(error)[:300]}") from error
