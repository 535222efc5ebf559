"""Every kind of alert, with its severity. The manual's list is checked against this one."""

from ..rows import Severity

_LIMIT_STEPS: dict[str, Severity] = {
    "pre_alert": "warning",
    "alert": "critical",
    "alert_fallback": "info",
    "pre_alert_fallback": "info",
}

OF_FORMAT_1: dict[str, Severity] = {
    **{
        measure + step: severity
        for measure in ("", "open_value_", "net_shares_")
        for step, severity in _LIMIT_STEPS.items()
    },
    "blockbuster": "warning",
    "sizable": "warning",
    "gap_abandoned": "critical",
    "message_differs": "critical",
    "numbering_unclear": "critical",
    "sequence_disputed": "critical",
    "position_exhausted": "warning",
    "quote_updated": "info",
}
"""A batch of format 1 raises no others, so that its event ids stay as they were released."""

SEVERITIES: dict[str, Severity] = {
    **OF_FORMAT_1,
    "events_lost": "warning",
    "journal_tail_lost": "critical",
    "gap_left_open": "critical",
    "night_session": "warning",
    "sending_halted": "warning",
    "sending_resumed": "info",
    "station_deaf": "critical",
    "unreadable_messages": "critical",
    "opening_positions_missing": "critical",
    "unknown_fill": "critical",
    "firm_without_limits": "warning",
    "tap_silent": "critical",
}
