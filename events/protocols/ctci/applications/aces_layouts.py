"""ACES's messages (section 4). Each tuple is in the order in which to try its layouts."""

from . import codes
from .grammar import ROUTING, AnyOrder, Layout, any_order, old
from .words import COMMON_WORDS, FIRM, NAME, Coded, Duration, Flag, Number, Price, Word

_NO_CURRENCY = "DAY|GTC|AON|FOK|IOC|DNR|DNI|OPG|CLO|STP|CXL|LMT|BUY"

_WORDS: dict[str, Word] = COMMON_WORDS | {
    "side": Coded(codes.ACES_SIDE),
    "shares": Number(8, least=1),
    "price": Price("MKT"),
    "currency": Word(f"(?!{_NO_CURRENCY})[A-Z]{{3}}", "a currency's three letters"),
    "price_qualifier": Coded(codes.PRICE_QUALIFIER),
    "stop_price": Price(),
    "all_or_none": Flag("AON"),
    "fill_or_kill": Flag("FOK"),
    "immediate_or_cancel": Flag("IOC"),
    "not_held": Flag("NH"),
    "time_in_force": Duration(codes.ACES_TIME_IN_FORCE),
    "bunched": Flag(".B"),
    "market_maker": FIRM,
    "reason": Word(r"[^\n]+?", "1 to 40 characters", "[!-~][ -~]{0,39}"),
    "addressee": FIRM,
    "note": Word(r"MISC[^\n]*", "MISC and at most 16 more characters", "MISC[ -~]{0,16}"),
}
_EXECUTED: dict[str, Word] = _WORDS | {
    "side": Coded(codes.EXECUTED_SIDE),
    "price": Price(),
    "limit_price": Price(),
    "limit_currency": _WORDS["currency"],
    "market_order": Flag("MKT"),
    "fills": Flag("FILLS"),
    "leaves": Number(8),
    "contra_shares": Number(8),
}

_SIZE = "{shares} {symbol} {price} [{currency}]"
_PRICING = _SIZE + " [{price_qualifier} [{stop_price}]]"
_HANDLING = (
    "[{all_or_none}] [{fill_or_kill}] [{immediate_or_cancel}] [{do_not_reduce}] [{do_not_increase}] "
    "[{not_held}] [{time_in_force}]"
)
_QUALIFIERS = _HANDLING + " [{bunched}]"
_ENTRY_OPTIONS = (_HANDLING, "[{bunched}]", "[GU {give_up}]", "[:_{market_maker}]")
_CUSTOMER = "{order_entry_firm}[_.{give_up}]"
_REFERS = "RE " + old(NAME)

Lines = tuple[str | AnyOrder, ...]

_ENTERED: Lines = (_PRICING, any_order(*_ENTRY_OPTIONS))
_NEW: Lines = ("{side}", _PRICING, any_order(_QUALIFIERS))
_CANCEL: Lines = ("CXL {side}", _PRICING, any_order(_QUALIFIERS))
_OLD: Lines = (old("CXL {side}"), old(_PRICING), any_order(old(_QUALIFIERS)))
_ONE_LINE: Lines = ("{side} " + _PRICING, AnyOrder((_QUALIFIERS,), continues=True))
_TWO_LINES: Lines = (*_ONE_LINE, old("{side} " + _PRICING), AnyOrder((old(_QUALIFIERS),), continues=True))


def _execution(first_of_clearing_line: str) -> Lines:
    return (
        "{side}",
        _PRICING,
        "ON [{market_order}] [{limit_price} [{limit_currency}] LMT]",
        "[{fills}] [LVS {leaves}]",
        any_order(_QUALIFIERS),
        "",
        first_of_clearing_line + " {market_maker}_{contra_shares}[_.{give_up}]",
        "[{note}]",
    )


ORDER_ENTRY_INPUTS = (
    Layout("aces_order", _WORDS, "{side}", *_ENTERED, unless=r"CXL (?:B|BUY|S|SL|SSHRT)\s"),
    Layout("aces_cancel", _WORDS, "CXL {side}", *_ENTERED, _REFERS),
    Layout(
        "aces_replace",
        _WORDS,
        "{side}",
        *_ENTERED,
        old("CXL {side}"),
        old(_PRICING),
        any_order(*map(old, _ENTRY_OPTIONS)),
        _REFERS,
    ),
)

# Two samples name the order only in the header.
_NAMED = f"[{NAME}]"
MARKET_MAKER_INPUTS = (
    Layout("aces_execute", _EXECUTED, _NAMED, *_execution("{order_entry_firm}")),
    Layout("aces_confirm", _WORDS, _NAMED + " {side}", _SIZE, _CUSTOMER, "UR HERE"),
    Layout("aces_confirm_cancel", _WORDS, _NAMED, *_ONE_LINE, _CUSTOMER, "UR OUT"),
    Layout("aces_reject_cancel", _WORDS, _NAMED, *_ONE_LINE, _CUSTOMER, "UR REJ"),
    Layout("aces_confirm_replace", _WORDS, _NAMED, *_TWO_LINES, _CUSTOMER, "UR OUT"),
    Layout("aces_reject_replace", _WORDS, _NAMED, *_TWO_LINES, _CUSTOMER, "UR REJ"),
    Layout("aces_update", _WORDS, _NAMED, *_TWO_LINES, _CUSTOMER, "UR UPD"),
    Layout(
        "aces_corporate_update", _WORDS, "STATUS", "REJ~-~CORP UPDATE", NAME, *_NEW, *_OLD, _REFERS, _CUSTOMER
    ),
    Layout("aces_corporate_purge", _WORDS, "STATUS", "REJ~-~CORP PURGE", NAME, *_CANCEL, _REFERS, _CUSTOMER),
    Layout("aces_reject", _WORDS, "{addressee}", "STATUS", "REJ~-~[{reason}]", NAME, *_NEW, _CUSTOMER),
)


def _output(name: str, *lines: str | AnyOrder, words: dict[str, Word] = _WORDS) -> Layout:
    return Layout(name, words, *lines, after=ROUTING)


_ANY_CUSTOMER = f"[{_CUSTOMER}]"
OUTPUTS = (
    _output("aces_executed", NAME, *_execution("{clearing_number}"), words=_EXECUTED),
    _output("aces_confirmed", NAME, *_ONE_LINE, _ANY_CUSTOMER, "UR HERE"),
    _output("aces_canceled", NAME, *_ONE_LINE, _ANY_CUSTOMER, "UR OUT"),
    _output("aces_cancel_rejected", NAME, *_ONE_LINE, _ANY_CUSTOMER, "UR REJ"),
    _output("aces_replaced", NAME, *_TWO_LINES, _ANY_CUSTOMER, "UR OUT"),
    _output("aces_replace_rejected", NAME, *_TWO_LINES, _ANY_CUSTOMER, "UR REJ"),
    _output("aces_updated", NAME, *_TWO_LINES, _ANY_CUSTOMER, "UR UPD"),
    # The table gives one line of terms, and the sample two.
    _output("aces_updated", NAME, *_ONE_LINE, _ANY_CUSTOMER, "UR UPD"),
    _output("aces_replace_received", NAME, *_NEW, *_OLD, _REFERS, _CUSTOMER),
    _output("aces_cancel_received", _NAMED, *_CANCEL, _REFERS, _CUSTOMER),
    Layout("aces_order_received", _WORDS, NAME, *_NEW, _CUSTOMER, after=ROUTING, unless=r"UR\s"),
    _output(
        "aces_corporate_updated", "STATUS", "REJ~-~CORP UPDATE", NAME, *_NEW, *_OLD, _REFERS, _ANY_CUSTOMER
    ),
    _output("aces_corporate_purged", "STATUS", "REJ~-~CORP PURGE", NAME, *_CANCEL, _REFERS, _ANY_CUSTOMER),
    _output(
        "aces_purged", "STATUS", "REJ~-~ORD EXPIRED", NAME, *_CANCEL, "", "[{market_maker}[_.{give_up}]]"
    ),
)
