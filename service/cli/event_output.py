"""Prints events as they come. JSON lines have them whole; tables and CSV have one flat line each."""

import sys
from collections.abc import Iterable

from ...events.rows import Event
from ..text import printable
from .options import Format
from .output import print_csv, print_json_lines
from .pipes import reader_left

_HEADER = (
    *(
        "id",
        "type",
        "session",
        "venue_session",
        "day",
        "time",
        "sequence",
        "order_id",
        "token",
        "firm",
        "symbol",
    ),
    *("side", "status", "open", "executed", "price", "exec_id", "quantity", "fill_price", "text"),
)
_LINE = "{:<19} {:<30} {:<10} {:<16} {}"


def print_events(groups: Iterable[list[Event]], form: Format) -> None:
    """Each group is flushed, so that a follower sees it at once."""
    for index, events in enumerate(groups):
        if form is Format.JSONL:
            print_json_lines(events)
        elif form is Format.CSV:
            print_csv(None if index else _HEADER, map(_flat, events))
        else:
            if not index:
                print(_LINE.format("ID", "TIME", "SESSION", "TYPE", "WHAT"))
            for event in events:
                print(
                    _LINE.format(
                        event.id, event.time, event.session or "", event.type, printable(_summary(event))
                    )
                )
            sys.stdout.flush()
        if reader_left():
            return


def _flat(event: Event) -> list[object]:
    order, fill = event.order, event.execution
    subject = order or fill
    return [
        *(event.id, event.type, event.session, event.venue_session, event.day, event.time, event.sequence),
        subject and subject.order_id,
        fill.token if fill else order and order.tokens[-1],
        *((subject.firm, subject.symbol, subject.side) if subject else (None,) * 3),
        *((order.status, order.open, order.executed, order.price) if order else (None,) * 4),
        *((fill.exec_id, fill.quantity, fill.price) if fill else (None,) * 3),
        _note(event),
    ]


def _summary(event: Event) -> str:
    parts = []
    if order := event.order:
        terms = (
            f"{order.side} {order.symbol} at {order.price or 'market'}, "
            if order.side and order.symbol
            else ""
        )
        size = "?" if order.open is None else order.open
        parts.append(f"{order.tokens[-1]}: {terms}{order.status}, {size} open, {order.executed} executed")
    if fill := event.execution:
        parts.append(
            f"{'' if order else fill.token + ': '}{fill.quantity} at {fill.price}, match {fill.exec_id}"
        )
    return "; ".join(filter(None, [*parts, _note(event)]))


def _note(event: Event) -> str | None:
    if finding := event.alert or event.anomaly:
        return f"{finding.kind}: {finding.text}"
    if manual := event.adjustment:
        return f"entered by {manual.by}: {manual.reason}"
    if gap := event.gap:
        if gap.first == gap.last:
            return f"message {gap.first}"
        return f"messages {gap.first} to {'?' if gap.last is None else gap.last}"
    code = (event.message or {}).get("reason") or (event.message or {}).get("event")
    if isinstance(code, dict):
        return str(code.get("label") or code.get("code"))
    return None if code is None else str(getattr(code, "label", None) or getattr(code, "code", code))
