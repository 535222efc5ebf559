"""A program that turns the workbook on its standard input into rows of text.

The library lays a sheet out as a full rectangle, and aborts its process if that does not fit. So it runs
here, apart, within limits. This file imports nothing of ours, and so starts at once.
"""

import io
import resource
import sys
from contextlib import suppress
from datetime import date, time

import msgspec

UNREADABLE, TOO_MANY_CELLS, TOO_MANY_LINES, TOO_MUCH_TEXT = 10, 11, 12, 13
"""Exit statuses."""

Sheets = dict[str, list[tuple[int, list[str]]]]

_EXACT_FLOATS = 1e15


def main(memory: int, seconds: int, size: int, lines: int, cells: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    for kind, limit in (
        (resource.RLIMIT_CORE, 0),
        (resource.RLIMIT_CPU, seconds),
        (resource.RLIMIT_AS, memory),
    ):
        # A lower limit that we inherited stays.
        with suppress(ValueError, OSError):
            if not 0 <= resource.getrlimit(kind)[0] < limit:
                resource.setrlimit(kind, (limit, limit))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets: Sheets = {}
    for entry in workbook.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(entry.name)
        rows = sheets[entry.name] = []
        if sheet.start is None or sheet.end is None:
            continue
        cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if cells < 0:
            sys.exit(TOO_MANY_CELLS)
        margin = [""] * sheet.start[1]
        for line, values in enumerate(sheet.iter_rows(), 1):
            if values.count("") < len(values):
                texts = [value if isinstance(value, str) else _text(value) for value in values]
                rows.append((line, margin + texts))
                lines, size = lines - 1, size - sum(map(len, texts))
                if lines < 0 or size < 0:
                    sys.exit(TOO_MANY_LINES if lines < 0 else TOO_MUCH_TEXT)
    sys.stdout.buffer.write(msgspec.msgpack.encode(sheets))


def _text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < _EXACT_FLOATS:
            return str(int(value))
        text = f"{value:.15g}"
        # With a fourth decimal, nothing can take the point for a thousands mark.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value).upper() if isinstance(value, bool) else str(value)


if __name__ == "__main__":
    try:
        main(*map(int, sys.argv[1:]))
    except (SystemExit, MemoryError):
        raise
    except BaseException as error:  # The library's panics are no Exception.
        print(error, file=sys.stderr)
        sys.exit(UNREADABLE)
