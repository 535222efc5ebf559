"""Tables that give a trade only in words, as in `Buy 3 @ 134.85 USD`."""

import re

from ..sheets import Document, Row
from .words import Words

_PHRASE = re.compile(
    r"(?P<side>[^\W\d_]+) [-+]?(?P<quantity>[0-9][0-9.,]*) "
    r"(?:(?P<symbol>[A-Z][A-Z./ ]{0,9}) )?@ ?(?P<price>[0-9.,]*[0-9])"
)
_ROWS_TO_TELL = 200


def spell_out_phrases(document: Document, words: Words) -> None:
    """Gives such a table a column for each part of the phrase, unless another table has them already."""
    if any(not {"quantity", "price"}.isdisjoint(each.heading.columns) for each in document.sections):
        return
    for section in document.sections:
        header = section.heading.row
        found = (
            at
            for row in section.rows[:_ROWS_TO_TELL]
            for at, cell in enumerate(row.cells)
            if (phrase := _PHRASE.match(cell[:80])) and words.sides[phrase["side"]][0]
        )
        if header is None or (at := next(found, None)) is None or at >= len(header.cells):
            continue
        width, name = len(header.cells), header.cells[at]
        phrases = [_PHRASE.match("".join(row.cells[at : at + 1])[:80]) for row in section.rows]
        fields = ["quantity", "price", *["symbol"] * any(each and each["symbol"] for each in phrases)]
        for row, phrase in zip(section.rows, phrases, strict=True):
            row.cells += [""] * (width - len(row.cells))
            row.cells[width:width] = [phrase[field] or "" if phrase else "" for field in fields]
        cells = header.cells + [f"{field} (in {name})" for field in fields]
        section.heading = document.finder.heading(Row(header.line, cells, header.source))
