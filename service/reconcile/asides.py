"""Tells the rows that are no trade and no position, and why. A row that might be one is never among them."""

import re

from ..sheets import Row
from ..sheets.dates import dates_in
from ..sheets.headings import heading_words
from ..sheets.numbers import is_blank, is_figure
from .reading import Context

CAPTION = "title, header or footer"

_ACTIVITIES = {
    "tax": r"tax(es)?|withh\w*|\w*skatt?|\w*vero|\w*pidatys",
    "dividend": r"dividends?|c?div|distribution|utdelning|udbytte|utbytte|osinko",
    "interest": r"interest|int|\w*ranta|\w*renter?|\w*korko",
    "fee": r"fees?|\w*avgift|\w*gebyr",
    "transfer": r"transfer\w*|xfer|journal\w*|acats?|acat[io]|deliver|\w*overforing|\w*overforsel|\w*siirto",
    "corporate action": r"split|spl|merger|spinoff|spin|reorg\w*|expiration",
    "cash": r"deposits?|withdrawals?|wire|ach|\w*insattning|uttag|innskudd|uttak|indbetaling"
    r"|haevning|talletus|nosto",
}
_ACTIVITY = re.compile("|".join(f"(?P<g{n}>{words})" for n, words in enumerate(_ACTIVITIES.values())))
_CASH = frozenset(("cash", "money", "funds", "balance", "sweep", "saldo", "likvider", "kontanter"))
_BUYS_SHARES = re.compile(
    r"reinv|drip|aterinv|geninv|bought|sold|\b(buy|sell|purchase|sale|trade)\b", re.IGNORECASE
)
_SIDE_WORD = re.compile(
    r"\b(buy|sell|bought|sold|bot|sld|short|köpt?|sålt|sälj|(?-i:B|S|SS))\b", re.IGNORECASE
)
_UNDOES = re.compile(r"\b(cancel|bust|revers|void|corrected|corrections?\W*$)", re.IGNORECASE)
_NUMBER = re.compile(r"(?<![\w:.#-])[-+$]?[0-9]+(?:[.,][0-9]+)*(?![\w:%-])")
_TICKER = re.compile(r"[A-Z]{1,6}(?:[ ./-][A-Z]{1,3})?|[A-Z]{2}[A-Z0-9]{9}[0-9]")
_CURRENCY = "(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|HKD|SGD|CNH|SEK|DKK|NOK|ISK)"
_CURRENCY_PAIR = re.compile(rf"{_CURRENCY}[./]{_CURRENCY}")
_WORDS_IN_A_SENTENCE = 5
_MOST_WORDS_IN_A_TRADE = 14


def activity(cell: str) -> str | None:
    """What a cell that gives a row's kind says happened, if that is no trade even where it moves shares."""
    if _BUYS_SHARES.search(cell[:40]):
        return None
    found = (_ACTIVITY.fullmatch(word) for word in heading_words(cell)[:4])
    kinds = [int(each.lastgroup[1:]) for each in found if each and each.lastgroup]
    return list(_ACTIVITIES)[min(kinds)] if kinds else None


def cash_activity(cells: list[str]) -> str | None:
    """For a row that moves no shares, any of its words may give the reason."""
    reasons = (activity(re.sub("(?i)reinvest", "", cell)) for cell in cells)
    is_cash = any(not _CASH.isdisjoint(heading_words(cell)) for cell in cells)
    return next(filter(None, reasons), "cash" if is_cash else None)


def is_currency_pair(symbol: str) -> bool:
    return bool(_CURRENCY_PAIR.fullmatch(symbol))


def is_ticker(cell: str, context: Context) -> bool:
    return bool(_TICKER.fullmatch(cell)) or context.knows(cell)


def tells_of_a_trade(text: str, context: Context) -> bool:
    """As `Bought 100 AAPL` does, or a row that was written with another separator."""
    for date in dates_in(text[:400]):
        text = text.replace(date, " ")
    words = re.split(r"[\s,;|]+", text.strip())
    numbers = len(_NUMBER.findall(" ".join(words)))
    if not numbers or (len(words) > _MOST_WORDS_IN_A_TRADE and text.count(" ") > len(words) / 2):
        return False
    if _SIDE_WORD.search(text):
        return True
    is_terse = len(words) <= numbers + 2
    return is_terse and any(
        context.knows(word) or (numbers > 1 and _TICKER.fullmatch(word)) for word in words
    )


def is_caption(row: Row, context: Context, above: Row | None, is_title: bool) -> bool:
    """Whether a row without shares is a title or small print. `above` is the last such row."""
    cells = [cell for cell in row.cells if not is_blank(cell)]
    if not cells or tells_of_a_trade(" ".join(cells), context):
        return not cells
    lengths = [len(cell.split()) for cell in cells]
    # Unless it heads a table, such a line may undo the rows around it.
    if not is_title and sum(lengths) <= _MOST_WORDS_IN_A_TRADE and _UNDOES.search(row.source):
        return False
    if lengths[0] >= _WORDS_IN_A_SENTENCE:
        return len(cells) < 3 or not any(map(is_figure, cells)) or cells[-1].endswith(".")
    if len(cells) > 2:
        return not any(map(is_figure, cells)) and cells[-1].endswith(".") and not is_ticker(cells[0], context)
    if lengths[-1] >= _WORDS_IN_A_SENTENCE and len(cells[0]) <= 2 and not context.knows(cells[0]):
        return True
    if is_figure(cells[0]) or any(is_ticker(cell, context) for cell in cells[: 1 if ":" in cells[0] else 2]):
        return False
    # A title begins with a capital or a sign, and an id is no word.
    is_worded = bool(re.search(r"[^\W\d_]{2}", cells[0])) and (
        lengths[0] > 1 or not re.search("[0-9]", cells[0])
    )
    return is_worded and (not cells[0][0].islower() or (above is not None and above.line == row.line - 1))
