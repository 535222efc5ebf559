"""The market center's messages (section 5). Each tuple is in the order in which to try its layouts."""

from . import codes
from .grammar import ROUTING, AnyOrder, Layout, any_order, old
from .words import COMMON_WORDS, FIRM, NAME, Adjustment, Coded, Flag, Number, Price, Word

_LETTER = "[A-Z]"

_WORDS: dict[str, Word] = COMMON_WORDS | {
    "possible_duplicate": Flag("POSS DUPE"),
    "side": Coded(codes.SIDE),
    "shares": Number(6, least=1),
    "price": Price("MKT", "NBBO"),
    "reserve": Number(6),
    "refresh": Number(6),
    "time_in_force": Coded(codes.TIME_IN_FORCE),
    "capacity": Coded(codes.CAPACITY),
    "priority": Coded(codes.PRIORITY, _LETTER),
    "anonymity": Coded(codes.ANONYMITY),
    "internalization": Coded(codes.INTERNALIZATION),
    "no_internalization": Flag("AIQ"),
    "price_improvement": Coded(codes.PRICE_IMPROVEMENT, _LETTER),
    "order_type": Coded(codes.ORDER_TYPE, _LETTER),
    "user_order_id": Word(r"\S+", "1 to 20 capital letters and digits", "[A-Z0-9]{1,20}"),
    "bunched": Flag("BCH", ".B"),
    "received_date": Word(r"\d{8}", "a date as MMDDYYYY"),
    "override": Flag("OVR"),
    "preferenced": Word(r"[A-Z]{1,4}\.?", "a market maker's or an exchange's code"),
    "no_preference": Flag(":"),
    "peg": Coded(codes.PEG, _LETTER),
    "cap_price": Price(zero=True),
    "peg_offset": Number(2, width=2),
    "discretionary": Flag("DIS"),
    "discretionary_offset": Number(2),
    "complaint": Word(r"\w{1,5}", "1 to 5 letters and digits"),
    "block": Coded(codes.YES_NO),
    "reference": Word(r"(?!(?:B|BUY|S|SL|SSHRT)\s)\w+", "1 to 12 letters and digits", "[A-Za-z0-9]{1,12}"),
}
_ADJUSTING = _WORDS | {
    "shares": Adjustment(6, least=1),
    "old_shares": _WORDS["shares"],
    "reserve": Adjustment(6),
}
_MASS_CANCEL = _WORDS | {
    "side": Coded(codes.MASS_CANCEL_SIDE),
    "time_in_force": Coded(codes.TIME_IN_FORCE | {"ALL": "all"}),
    "attribution": Coded(codes.ATTRIBUTION),
    "order_types": Word("[OUQS]{1,4}", "one or more of the letters O, U, Q and S"),
    "pegged": Flag("PEG"),
    "system": Coded(codes.SYSTEM),
}

_NEW_SIDE = "[{possible_duplicate}] {side} .SM"
_SIZE = "{shares} {symbol} {price} [{reserve}]"
_NEW_SIZE = "{shares} {symbol} {price} [{reserve} [{refresh}]]"
_TIME_AND_CAPACITY = "[{time_in_force}] [{capacity}]"
_CORPORATE = "[{do_not_increase}] [{do_not_reduce}]"
_GIVE_UP = "[[GU {give_up}] [CLR {clearing_number}]]"
_REFERS = "RE " + old("{branch}~{branch_sequence}/{entry_date}") + " [{reference}]"
_OPTIONS = any_order(
    f"{_TIME_AND_CAPACITY} {_CORPORATE} "
    "[PRI {priority}] [{anonymity}] [AIQ {internalization}] [{no_internalization}] "
    "[PI {price_improvement}] [TYP {order_type}]",
    "[.UID {user_order_id}]",
    "[[{bunched}] [.RCV {received_date}] [{override}]]",
    _GIVE_UP,
    "[[:{preferenced}] [{no_preference}]]",
    "[[PEG {peg}] [CAP {cap_price}] [OFF {peg_offset}] [{discretionary}] [DIF {discretionary_offset}]]",
    "[[COM {complaint}] [BLK {block}]]",
)

INPUTS = (
    Layout("enter_order", _WORDS, _NEW_SIDE, _NEW_SIZE, _OPTIONS, unless=r"(?:CXL|UPD)\s"),
    Layout("cancel_order", _WORDS, "CXL {side} .SM", _SIZE, any_order(_TIME_AND_CAPACITY), _REFERS),
    Layout(
        "replace_order_v1",
        _ADJUSTING,
        _NEW_SIDE,
        _NEW_SIZE,
        any_order(f"{_TIME_AND_CAPACITY} {_CORPORATE}"),
        old("CXL {side}"),
        old(_SIZE),
        _REFERS,
    ),
    Layout("replace_order", _WORDS, _NEW_SIDE, _NEW_SIZE, _OPTIONS, "CXL {reference}"),
    Layout(
        "update_order",
        _ADJUSTING,
        _NEW_SIDE,
        _NEW_SIZE,
        any_order(_CORPORATE, "[{override}]", "[CLR {clearing_number}]"),
        "UPD {reference}",
        old(_SIZE),
    ),
    Layout("reinstate_order", _WORDS, "RIN {side} .SM", _SIZE, any_order(_TIME_AND_CAPACITY), _REFERS),
    Layout(
        "mass_cancel",
        _MASS_CANCEL,
        "MCXL~{side} .SM",
        "0 {symbol} 0",
        any_order(
            "[{time_in_force}] [ATRIB {attribution}] [TYP {order_types}] [PRI {priority}]",
            _GIVE_UP,
            "[[{pegged}] [{discretionary}]]",
            "[SYS {system}]",
        ),
    ),
)

_REPORTED: dict[str, Word] = _WORDS | {
    "shares": Number(6),
    "reference": Word(r"\w+"),
    "date": Word(r"\d{8}"),
    "time": Word(r"\d{6}"),
    "canceled": Number(7),
    "leaves": Number(7),
    "outcome": Coded(codes.OUTCOME),
}
_EXECUTED: dict[str, Word] = _REPORTED | {
    "side": Coded(codes.EXECUTED_SIDE),
    "price": Price(),
    "limit_price": Price("NBBO", zero=True),
    "market_order": Flag("MKT"),
    "bunched": Flag(".B"),
    "fills": Flag("FILLS"),
    "price_improved": Flag("PI"),
    "was_preferenced": Flag(":P", ": P"),
    "market_maker": FIRM,
    "contra": Word("[A-Z]{1,4}"),
    "contra_shares": Number(6),
    "contra_give_up": FIRM,
    "time": Word(r"\d\d: ?\d\d: ?\d\d"),
    "exec_id": Word(r"(?![A-Z]{2}\s)\w+"),
    "liquidity": Coded(codes.LIQUIDITY, "[A-Z]{2}"),
    "user_order_id": Word(r"(?![YN]\s)\S+"),
    "trade_through": Coded(codes.YES_NO),
    "commitment": Word(r"\w{1,5}"),
}
_WARNED: dict[str, Word] = COMMON_WORDS | {
    "source": Word(r"\S?MSOS:"),
    "market_maker": FIRM,
    "symbol": Word(r"[A-Z][^\s-]*(?: [A-Z][^\s-]*)*"),
    "bid": Price(zero=True),
    "ask": Price(zero=True),
    "bell": Flag("\a", "<BEL>"),
    "time": Word(r"\d\d:\d\d"),
}

_ORDER = f"[{NAME}] .SM"
_TERMS = "{side} {shares} {symbol} {price}"
_TRADE = "{clearing_number} {contra}_{contra_shares} {time} [.{order_entry_firm}]"
_TRADE_IDS = "[{reference} [{exec_id}] [{liquidity}]]"
_AMENDED = _CORPORATE + " [CLR {clearing_number}]"
_WARNING_END = "[{bell}]_**** {time}"


def _output(name: str, words: dict[str, Word], *lines: str | AnyOrder) -> Layout:
    return Layout(name, words, *lines, after=ROUTING)


def _acknowledgement(name: str, keyword: str) -> Layout:
    return _output(name, _REPORTED, _ORDER, keyword + " {date} {time} {reference}", "[UID {user_order_id}]")


def _order_entry_report(name: str, category: str) -> Layout:
    return _output(
        name,
        _EXECUTED,
        _ORDER,
        category,
        "{shares} {symbol} {price}",
        "ON [{market_order}] [{limit_price} LMT] [{bunched}]",
        "[{fills}] [LVS {leaves}] [{reserve}]",
        "[{price_improved}]",
        "",
        _TRADE,
        "[.{contra_give_up}]",
        _TRADE_IDS,
        "[{user_order_id}]",
        "[{trade_through} [{commitment}]]",
    )


def _market_maker_report(name: str, category: str) -> Layout:
    return _output(
        name,
        _EXECUTED,
        _ORDER,
        "REPORT {market_maker}",
        category,
        "{shares} {symbol} {price} [{bunched}]",
        "._{leaves} [{reserve}]",
        "[[{was_preferenced}] [{price_improved}]]",
        "",
        _TRADE,
        _TRADE_IDS,
        "[{commitment}]",
    )


OUTPUTS = (
    _order_entry_report("executed", "{side}"),
    _acknowledgement("accepted", "ACCEPTED"),
    _output("canceled", _REPORTED, _ORDER, _TERMS, "UR OUT {canceled} [LVS {leaves}]", "{reference}"),
    _market_maker_report("market_maker_executed", "{side}"),
    # Cancel/replace (version one) and update are acknowledged in one form.
    _output(
        "amended",
        _REPORTED,
        _ORDER,
        _TERMS + " [.RES {reserve}] [.REF {refresh}] " + _AMENDED,
        old(f"{_TERMS} {_AMENDED}"),
        "{order_entry_firm}",
        "{reference}",
        "{outcome}",
    ),
    _order_entry_report("killed", "CXL {side}"),
    _market_maker_report("market_maker_killed", "CXL {side}"),
    _acknowledgement("reinstated", "REINSTATED"),
    _output(
        "position_exhausted", _WARNED, "{source} {market_maker} {symbol}_-POSITION EXHAUSTED " + _WARNING_END
    ),
    _output(
        "quote_updated", _WARNED, "{source} {market_maker} {symbol}~-QUOTE UPDATE {bid} {ask}~" + _WARNING_END
    ),
)
