"""The result in words, for the terminal and the report alike."""

from collections import Counter

from ...events.money import money_text
from ...events.wording import counted
from ..text import printable
from .compare import Result

_TIERS = {
    "id_and_side": "by id and side",
    "id": "by id alone",
    "terms": "one for one by symbol, side, quantity and price",
    "average": "at an average price, within {tolerance}",
    "position": "by net position",
}


def headline(result: Result) -> str:
    breaks = result.outcome.breaks
    kinds = ", ".join(
        f"{count:,} {kind}" for kind, count in Counter(row.kind for row in breaks).most_common()
    )
    found = f"{counted(len(breaks), 'break')} ({kinds})" if breaks else ""
    gap = "a gap in the journal may hide trades" if result.has_gap else ""
    if not result.kind:
        return f"{gap or 'no message is missing'}; nothing was compared, as no file was given"
    said = [gap, found] if gap or found else [f"the journal and the {_other(result)} agree"]
    return "; ".join(filter(None, [*said, result.day_unchecked]))


def matched(result: Result) -> dict[str, int]:
    """For each way in which trades agreed, how many did."""
    outcome = result.outcome
    tolerance = money_text(result.tolerance)
    counts = {_TIERS[tier].format(tolerance=tolerance): count for tier, count in outcome.matched.items()}
    counts["as broken on both sides"] = outcome.broken_in_both
    counts["as broken on one side and absent from the other"] = outcome.broken_unlisted
    return {how: count for how, count in counts.items() if count}


def summary_lines(result: Result) -> list[str]:
    ours, theirs = ("position", "row") if result.request.positions else ("execution", "trade")
    parts = {
        "Day": [result.day],
        "Journal": [f"{counted(result.our_count, ours)} from {', '.join(result.sessions) or 'no session'}"],
        "File": [
            f"{counted(result.their_count, theirs)} in {result.request.file} ({result.kind})",
            *result.notes,
        ]
        if result.kind
        else [],
        "Matched": [f"{count:,} {how}" for how, count in matched(result).items()],
        "Checks": [f"{f.session}: {'gap: ' * f.is_gap}{f.text}" for f in result.findings]
        or ["nothing to report"],
    }
    return [
        printable(f"{'' if index else title:<9}{text}")
        for title, texts in parts.items()
        for index, text in enumerate(texts)
    ]


def verdict_line(result: Result) -> str:
    return f"{result.verdict.upper()}: {headline(result)}"


def _other(result: Result) -> str:
    return "other journal" if result.kind == "journal" else result.kind or ""
