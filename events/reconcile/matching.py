"""Pairs the journal's executions with a file's trades, tier by tier.

Each pass takes its pairs out of two pools, through one dictionary. Within a tier the passes go
from the closest fit to the loosest, so that an id which several sessions use finds its own trade.
"""

from collections import Counter, defaultdict
from itertools import compress
from operator import attrgetter

from msgspec import Struct

from ..money import TICK
from .averages import match_averages
from .breaks import BreakRow, break_row, differing_fields, terms_text
from .trades import Trade, Unreadable, id_key

DEFAULT_TOLERANCE = TICK
"""An average that was rounded or cut to four decimals is within it."""

BY_ID_AND_SIDE, BY_ID, BY_TERMS, BY_AVERAGE = TIERS = ("id_and_side", "id", "terms", "average")

_TERMS = "symbol buys quantity price"
_ALL = f"key {_TERMS}"
_LOOSER = (
    "key symbol quantity price",
    "key buys symbol quantity",
    "key buys symbol price",
    "key buys symbol",
    "key buys quantity price",
    "key quantity price",
    "key buys",
    "key",
)


class Outcome(Struct):
    breaks: list[BreakRow] = []
    matched: dict[str, int] = {}
    """For each tier, how many of the journal's executions agree."""
    broken_in_both: int = 0
    broken_unlisted: int = 0
    """Broken on one side and absent from the other, which comes to the same."""


def match_trades(
    ours: list[Trade],
    theirs: list[Trade],
    *,
    unreadable: list[Unreadable] | None = None,
    other_days: list[Trade] | None = None,
    tolerance: int = DEFAULT_TOLERANCE,
    ids_are_ours: bool = True,
) -> Outcome:
    """Without `ids_are_ours`, the file's ids may be its own numbering, and meet ours only by chance."""
    matcher = _Matcher(ours, theirs)
    matcher.agree(BY_ID_AND_SIDE, _ALL)
    if ids_are_ours:
        matcher.by_id()
    matcher.by_terms()
    matcher.by_average(tolerance)
    matcher.broken_by_terms()
    matcher.explain(unreadable or [], other_days or [])
    return matcher.finish()


class _Matcher:
    def __init__(self, ours: list[Trade], theirs: list[Trade]) -> None:
        self._ours = [trade for trade in ours if not trade.broken]
        self._theirs = [trade for trade in theirs if not trade.broken]
        self._our_broken = [trade for trade in ours if trade.broken]
        self._their_broken = [trade for trade in theirs if trade.broken]
        self._all_theirs = self._theirs.copy()
        self._paired_by_id: list[Trade] = []
        self._outcome = Outcome(matched=dict.fromkeys(TIERS, 0))

    def agree(self, tier: str, fields: str) -> None:
        rows = [row for _, row in _pairs(self._ours, self._theirs, fields)]
        self._outcome.matched[tier] += len(rows)
        if tier == BY_ID_AND_SIDE:
            self._paired_by_id += rows

    def by_id(self) -> None:
        self._one_side_broken(self._our_broken, self._theirs, _ALL)
        for fields in _LOOSER:
            for ours, theirs in _pairs(self._ours, self._theirs, fields):
                self._compare(ours, theirs)
            if fields == "key buys symbol":
                # Looser than this, a row could take the place of another session's trade.
                self._one_side_broken(self._our_broken, self._theirs, fields)
                self._duplicates(self._paired_by_id, fields)

    def by_terms(self) -> None:
        # An order's only fill goes first, as the others may be wanted for an average.
        order_of = attrgetter("session", "venue_session", "order_id")
        fills = Counter(map(order_of, self._ours))
        self._ours.sort(key=lambda trade: fills[order_of(trade)] > 1)
        self.agree(BY_TERMS, _TERMS)
        sideless = [row for row in self._theirs if row.side is None]
        self._theirs = [row for row in self._theirs if row.side is not None]
        self._outcome.matched[BY_TERMS] += len(_pairs(self._ours, sideless, "symbol quantity price"))
        self._theirs += sideless

    def by_average(self, tolerance: int) -> None:
        for parts, sums in ((self._ours, self._theirs), (self._theirs, self._ours)):
            used: set[int] = set()
            for group, row in match_averages(parts, sums, tolerance):
                self._outcome.matched[BY_AVERAGE] += len(group) if parts is self._ours else 1
                used.update(map(id, (row, *group)))
            for pool in (parts, sums):
                pool[:] = [trade for trade in pool if id(trade) not in used]

    def broken_by_terms(self) -> None:
        for fields in (_ALL, "key buys symbol"):
            self._one_side_broken(self._ours, self._their_broken, fields)
            self._outcome.broken_in_both += len(_pairs(self._our_broken, self._their_broken, fields))
        self._outcome.broken_in_both += len(_pairs(self._our_broken, self._their_broken, _TERMS))
        self._one_side_broken(self._ours, self._their_broken, _TERMS)
        self._one_side_broken(self._our_broken, self._theirs, _TERMS)
        # A bust need not repeat any terms, and a reversal may state the opposite side.
        lone = [row for row in self._their_broken if row.amendment == "cancel"]
        self._their_broken = [row for row in self._their_broken if row.amendment != "cancel"]
        for fields in ("key symbol quantity price", "key buys", "key"):
            fitting = [row for row in lone if "symbol" in fields or row.symbol is None or row.side is None]
            before = set(map(id, fitting))
            self._outcome.broken_in_both += len(_pairs(self._our_broken, fitting, fields))
            self._one_side_broken(self._ours, fitting, fields)
            taken = before - set(map(id, fitting))
            lone = [row for row in lone if id(row) not in taken]
        for row in lone:
            self._add(
                "unmatched_cancel", f"cancels a trade that neither side has: {terms_text(row)}", None, row
            )

    def explain(self, unreadable: list[Unreadable], other_days: list[Trade]) -> None:
        """Gives one fault one break, where it would also leave a trade missing."""
        for ours, theirs in _pairs(self._ours, [row for row in other_days if not row.broken], _ALL):
            self._add("date", f"the file dates it {theirs.day}", ours, theirs, BY_ID_AND_SIDE)
        waiting: defaultdict[str | None, list[Trade]] = defaultdict(list)
        for trade in self._ours if unreadable else []:
            if trade.key:
                waiting[trade.key].append(trade)
        claimed: set[int] = set()
        for row in unreadable:
            # A row that was cut short may have lost its symbol, or the end of it.
            fitting = (
                trade
                for trade in waiting[id_key(row.exec_id)]
                if id(trade) not in claimed and (trade.symbol or "").startswith(row.symbol or "")
            )
            fill = next(fitting, None)
            claimed.add(id(fill))
            found = break_row("unreadable_row", row.cause, fill, None)
            found.exec_id, found.symbol = found.exec_id or row.exec_id, found.symbol or row.symbol
            found.line, found.source = row.line, row.source
            self._outcome.breaks.append(found)
        self._ours = [trade for trade in self._ours if id(trade) not in claimed]

    def finish(self) -> Outcome:
        if self._theirs:
            left = set(map(id, self._theirs))
            self._duplicates([row for row in self._all_theirs if id(row) not in left], _ALL)
        for trade in self._ours:
            self._add("missing_in_file", f"only the journal has {terms_text(trade)}", trade, None)
        for row in self._theirs:
            self._add("missing_in_journal", f"only the file has {terms_text(row)}", None, row)
        self._outcome.broken_unlisted = len(self._our_broken) + len(self._their_broken)
        self._outcome.breaks.sort(key=lambda row: (row.symbol or "", row.line or 0, row.time or ""))
        return self._outcome

    def _compare(self, ours: Trade, theirs: Trade) -> None:
        self._paired_by_id.append(theirs)
        tier = BY_ID_AND_SIDE if ours.side and ours.buys == theirs.buys else BY_ID
        fields = differing_fields(ours, theirs)
        if fields:
            detail = "; ".join(
                f"{name} is {a} in the journal and {b} in the file" for name, (a, b) in fields.items()
            )
            self._add(next(iter(fields)), detail, ours, theirs, tier).fields = list(fields)
        else:
            self._outcome.matched[tier] += 1

    def _one_side_broken(self, our_pool: list[Trade], their_pool: list[Trade], fields: str) -> None:
        for ours, theirs in _pairs(our_pool, their_pool, fields):
            detail = (
                "broken in the journal, and stands in the file"
                if ours.broken
                else "stands in the journal, and is canceled in the file"
            )
            tier = BY_TERMS if "key" not in fields else BY_ID_AND_SIDE if "buys" in fields else BY_ID
            self._add("broken_one_side", detail, ours, theirs, tier)

    def _duplicates(self, paired: list[Trade], fields: str) -> None:
        """Takes out the rows that repeat one which has found its execution."""
        key = attrgetter(*fields.split())
        ids = {row.key for row in self._theirs} - {None}
        firsts = {key(row): row for row in reversed(paired) if row.key in ids} if ids else {}
        for row in self._theirs:
            if first := firsts.get(key(row)):
                where = f"line {first.line}" if first.line else "another trade"
                self._add("duplicate", f"repeats the id and side of {where}", None, row)
        self._theirs = [row for row in self._theirs if key(row) not in firsts]

    def _add(
        self, kind: str, detail: str, ours: Trade | None, theirs: Trade | None, tier: str | None = None
    ) -> BreakRow:
        self._outcome.breaks.append(break_row(kind, detail, ours, theirs, tier))
        return self._outcome.breaks[-1]


def _pairs(ours: list[Trade], theirs: list[Trade], fields: str) -> list[tuple[Trade, Trade]]:
    """Pairs the trades that agree in `fields`, first with first, and takes them out of both lists."""
    if not ours or not theirs:
        return []
    key = attrgetter(*fields.split())
    needs_id, needs_side = "key" in fields, "buys" in fields
    # Places are chained through one list, since a list for each key would cost more than all else.
    first: dict[object, int] = {}
    following = [-1] * len(ours)
    for place in range(len(ours) - 1, -1, -1):
        trade = ours[place]
        if (trade.key or not needs_id) and (trade.side or not needs_side):
            terms = key(trade)
            following[place] = first.get(terms, -1)
            first[terms] = place
    pairs, left = [], []
    free = [True] * len(ours)
    for row in theirs:
        terms = key(row)
        place = first.get(terms, -1)
        if place < 0:
            left.append(row)
        else:
            first[terms], free[place] = following[place], False
            pairs.append((ours[place], row))
    ours[:], theirs[:] = list(compress(ours, free)), left
    return pairs
