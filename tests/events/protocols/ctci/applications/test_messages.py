"""Typed fields to text and back, against texts written from the specification's tables."""

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ordertrail.events.protocols.ctci import applications
from ordertrail.events.protocols.ctci.applications.input_messages import INPUT_TYPES
from ordertrail.events.protocols.ctci.inputs import read_unnumbered

from .support import REF1, Station, accepted, executed, order, wire

NAME = {"branch": "AZ", "branch_sequence": 7}
OLD_NAME = {"old_branch": "AZ", "old_branch_sequence": 1, "old_entry_date": "031726"}
TERMS = {"side": "buy", "shares": 100, "symbol": "OXY PRB", "price": "10.50"}
OLD_TERMS = {"old_side": "B", "old_shares": 200, "old_symbol": "OXY PRB", "old_price": None}
OLD_SIZE = {name: value for name, value in OLD_TERMS.items() if name != "old_side"}
CUSTOMER = {"entry_date": "031726", "order_entry_firm": "KOSE"}
ORDER = {"type": "enter_order", **NAME, **TERMS}
SIZE = "100 OXY PRB 10.50"
TO_ACES = "|AZ 7/031726|OTHER ACESP||"
EVERY_OPTION = {
    "firm": "ABCD",
    "possible_duplicate": True,
    "reserve": 900,
    "refresh": 100,
    "time_in_force": "good_till_cancel",
    "capacity": "P",
    "do_not_increase": True,
    "do_not_reduce": True,
    "priority": "A",
    "anonymity": "PNON",
    "internalization": "I",
    "price_improvement": "N",
    "order_type": "U",
    "user_order_id": "U1",
    "bunched": True,
    "received_date": "03162026",
    "override": True,
    "give_up": "GIVE",
    "clearing_number": "0712",
    "preferenced": "N",
    "peg": "R",
    "cap_price": "11",
    "peg_offset": 1,
    "discretionary": True,
    "discretionary_offset": 5,
    "complaint": "12345",
    "block": "yes",
}

INPUTS = [
    (ORDER | {"override": False}, f"|AZ 7|ORDER b||B .SM|{SIZE}|"),
    (
        ORDER | EVERY_OPTION,
        f"ABCD|AZ 7|ORDER b||POSS DUPE B .SM|{SIZE} 900 100|GTC P DNI DNR PRI A PNON AIQ I PI N TYP U|.UID U1"
        "|BCH .RCV 03162026 OVR|GU GIVE CLR 0712|:N|PEG R CAP 11 OFF 01 DIS DIF 5|COM 12345 BLK Y",
    ),
    (
        ORDER | OLD_NAME | {"type": "cancel_order", "reference": REF1},
        f"|AZ 7|ORDER b||CXL B .SM|{SIZE}||RE AZ 1/031726 {REF1}",
    ),
    (
        ORDER | OLD_NAME | OLD_TERMS | {"type": "replace_order_v1", "shares": "-100", "reference": REF1},
        f"|AZ 7|ORDER b||B .SM|-{SIZE}||CXL B|200 OXY PRB MKT|RE AZ 1/031726 {REF1}",
    ),
    (
        ORDER | {"type": "replace_order", "price": "NBBO", "peg": "G", "reference": REF1},
        f"|AZ 7|ORDER b||B .SM|100 OXY PRB NBBO||PEG G|CXL {REF1}",
    ),
    (
        ORDER | OLD_SIZE | {"type": "update_order", "reserve": "+100", "override": True, "reference": REF1},
        f"|AZ 7|ORDER b||B .SM|{SIZE} +100||OVR|UPD {REF1}|200 OXY PRB MKT",
    ),
    (
        ORDER | OLD_NAME | {"type": "reinstate_order", "time_in_force": "X", "reference": REF1},
        f"|AZ 7|ORDER b||RIN B .SM|{SIZE}|X|RE AZ 1/031726 {REF1}",
    ),
    (
        NAME | {"type": "mass_cancel", "side": "both", "symbol": "UBCD", "order_types": "OU", "pegged": True},
        "|AZ 7|OTHER b||MCXL Z .SM|0 UBCD 0|TYP OU|PEG",
    ),
    (
        ORDER
        | {"type": "aces_order", "price_qualifier": "stop", "stop_price": "10.75", "all_or_none": True}
        | {"time_in_force": "GT0630", "bunched": True, "give_up": "GIVE", "market_maker": "KSEC"}
        | {"notes": ["call first"]},
        f"|AZ 7|OTHER c||B|{SIZE} STP 10.75|AON GT0630|.B|GU GIVE|:KSEC|call first",
    ),
    (ORDER | OLD_NAME | {"type": "aces_cancel"}, f"|AZ 7|OTHER c||CXL B|{SIZE}||RE AZ 1/031726"),
    (
        ORDER | OLD_NAME | OLD_TERMS | {"type": "aces_replace"},
        f"|AZ 7|OTHER c||B|{SIZE}||CXL B|200 OXY PRB MKT||RE AZ 1/031726",
    ),
    (ORDER | CUSTOMER | {"type": "aces_confirm"}, f"{TO_ACES}AZ 7/031726 B|{SIZE}|KOSE|UR HERE"),
    (
        ORDER | CUSTOMER | {"type": "aces_reject", "reason": "NOT A MARKET MAKER"},
        f"{TO_ACES}KOSE|STATUS|REJ - NOT A MARKET MAKER|AZ 7/031726|B|{SIZE}||KOSE",
    ),
    (
        ORDER
        | CUSTOMER
        | {"type": "aces_execute", "limit_price": "11", "leaves": 300, "market_maker": "KSEC"}
        | {"contra_shares": 100, "give_up": "GIVE", "note": "MISC 1"},
        f"{TO_ACES}AZ 7/031726|BOT|{SIZE}|ON 11 LMT|LVS 300|||KOSE KSEC100.GIVE|MISC 1",
    ),
    (
        ORDER | CUSTOMER | {"type": "aces_confirm_cancel", "time_in_force": "DAY"},
        f"{TO_ACES}AZ 7/031726|B {SIZE} DAY|KOSE|UR OUT",
    ),
    (ORDER | CUSTOMER | {"type": "aces_reject_cancel"}, f"{TO_ACES}AZ 7/031726|B {SIZE}|KOSE|UR REJ"),
    *[
        (
            ORDER | CUSTOMER | OLD_TERMS | {"type": name},
            f"{TO_ACES}AZ 7/031726|B {SIZE}|B 200 OXY PRB MKT|KOSE|{end}",
        )
        for name, end in (
            ("aces_confirm_replace", "UR OUT"),
            ("aces_reject_replace", "UR REJ"),
            ("aces_update", "UR UPD"),
        )
    ],
    (
        ORDER | CUSTOMER | OLD_TERMS | OLD_NAME | {"type": "aces_corporate_update"},
        f"{TO_ACES}STATUS|REJ - CORP UPDATE|AZ 7/031726|B|{SIZE}||CXL B|200 OXY PRB MKT||RE AZ 1/031726|KOSE",
    ),
    (
        ORDER | CUSTOMER | OLD_NAME | {"type": "aces_corporate_purge"},
        f"{TO_ACES}STATUS|REJ - CORP PURGE|AZ 7/031726|CXL B|{SIZE}||RE AZ 1/031726|KOSE",
    ),
    (
        {"type": "risk_query", "action": "update", "clearing_firm": "CLRG", "executing_firm": "FIRM"}
        | {"buy_threshold": 5_000_000, "sell_threshold": "70", "marker": "reset"},
        "||OTHER ACTR||KUCLRGFIRM00050000000000000070* ",
    ),
    (
        {"type": "held_trade_action", "control_number": "0760000123", "action": "allow"},
        "||OTHER ACTB||I      0760000123A",
    ),
    (
        {"type": "enhanced_risk_query", "action": "U", "clearing_firm": "CLRG", "executing_firm": "FIRM"}
        | {"market": "all", "rest": "A 5000", "branch_and_sequence": "RM 1"},
        "|RM 1|OTHER ACTR||JUCLRGFIRMA A 5000",
    ),
]


def check(text):
    applications.check_input(read_unnumbered(wire(text)))


def test_the_table_covers_every_input():
    assert {fields["type"] for fields, _ in INPUTS} == set(INPUT_TYPES)


@pytest.mark.parametrize(
    ("fields", "text"), INPUTS, ids=lambda value: isinstance(value, dict) and value["type"]
)
def test_an_input_is_written_as_its_table_says_and_read_back(fields, text):
    assert applications.encode_input(fields).text() == wire(text)
    check(text)
    described = msgspec.to_builtins(applications.describe_input(read_unnumbered(wire(text))))
    assert described["type"] == fields["type"]
    assert applications.encode_input(described).text() == wire(text)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"type": "order"}, "type must be"),
        ({"quantity": 1}, "no field 'quantity'"),
        ({"shares": 0}, "shares must be a whole number from 1 to 999999"),
        ({"shares": True}, "shares must be"),
        ({"shares": "+100"}, "shares must be"),
        ({"price": 10.5}, "price must be a decimal string"),
        ({"price": "0.00"}, "price must be"),
        ({"price": "1.0000001"}, "price must be"),
        ({"side": "long"}, r"side must be one of B \(buy\)"),
        ({"symbol": "UBCD\r\nCXL"}, "symbol must be"),
        ({"symbol": "UBCD MKT"}, "symbol must be"),
        ({"branch": None}, "branch must be"),
        ({"branch_sequence": 10_000}, "branch_sequence must be"),
        ({"firm": "A\nB"}, "firm must be"),
        ({"refresh": 100}, "refresh needs the fields that come before it"),
        ({"override": "yes"}, "override must be true or false"),
        ({"type": "replace_order"}, "needs the field 'reference'"),
        ({"type": "aces_order"}, "needs the field 'market_maker'"),
        ({"type": "aces_order", "market_maker": "KSEC", "notes": ["a"] * 11}, "at most 10 lines"),
        ({"type": "aces_order", "market_maker": "KSEC", "notes": ["GTC"]}, "would not be read as"),
        ({"type": "aces_execute", "market_maker": "KSEC", "contra_shares": 1, **CUSTOMER}, "needs either"),
    ],
)
def test_bad_fields_are_refused_by_name(change, cause):
    with pytest.raises(ValueError, match=cause):
        applications.encode_input(ORDER | change)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (order(size="1000000 UBCD 10"), "shares must be"),
        (order(options="DAY SOON"), "do not belong there, from 'SOON'"),
        (order(name=""), "needs the field 'branch'"),
        (order().replace(" .SM", ""), "line 1A of aces_order must be OTHER c"),
        (order() + "|CXL B|200 UBCD", "form of no market center or ACES input"),
        ("||OTHER ACTR||KUCLRGFIRM5 MILLION", "cannot have '5' in column 11"),
        ("||OTHER ACTR||I      0760000123A", "must be OTHER ACTB"),
        ("||OTHER ACTR||V", "must be one of K, I, J"),
    ],
)
def test_bad_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        check(text)


@pytest.mark.parametrize(
    "text",
    [
        "ABCDN2|AZ0007|ORDER b NADQ||SL .SM|100  UBCD .5 |A DAY AIQ||.B||:|",
        "||OTHER ACTR||KUCLRGFIRM   5000000        70",
    ],
)
def test_text_in_another_spelling_may_be_sent(text):
    check(text)


def test_every_field_of_an_execution_report_is_named():
    lines = (
        "ADVS|REPORT C170A|EZ 12 .SM|SLD SHRT EXEMPT|100 OXY PRB 48.123456|ON 48 LMT .B|LVS 200 700|PI|"
        f"|0712 N100 09:31:07 .ADVS|.GIVE|{REF1} 00004F ZZ|U1|Y 12345|later words"
    ).split("|")
    fields = msgspec.to_builtins(applications.describe_output(lines))
    assert fields == {
        "type": "executed",
        "firm": "ADVS",
        "branch": "EZ",
        "branch_sequence": 12,
        "side": {"code": "SLD SHRT EXEMPT", "label": "sell_short_exempt"},
        "shares": 100,
        "symbol": "OXY PRB",
        "price": "48.123456",
        "limit_price": "48",
        "bunched": True,
        "leaves": 200,
        "reserve": 700,
        "price_improved": True,
        "clearing_number": "0712",
        "contra": "N",
        "contra_shares": 100,
        "time": "09:31:07",
        "order_entry_firm": "ADVS",
        "contra_give_up": "GIVE",
        "reference": REF1,
        "exec_id": "00004F",
        "liquidity": {"code": "ZZ", "label": None},
        "user_order_id": "U1",
        "trade_through": {"code": "Y", "label": "yes"},
        "commitment": "12345",
        "unread": "later words",
    }


@pytest.mark.parametrize("word", ["STATUS", "DAY", ": A", "AIQ I", "PRI A", ".B", "A", "1", "\n"])
@pytest.mark.parametrize("start", ["", "AZ 1 .SM|B 1", "AZ 1|B|1 A 1", "STATUS|REJ - X|" + order()])
def test_a_long_run_of_one_word_is_read_or_refused_without_hanging(start, word):
    try:
        fields = applications.describe_output([*start.split("|"), f"{word} " * 200, "CXL B"])
    except ValueError:
        fields = {}
    assert "shares" not in fields
    assert "shares" not in fields.get("request", {})


SEEDS = [
    accepted(),
    executed(100, "LVS 400"),
    executed(100, "FILLS", side="CXL BOT"),
    f"AZ 2 .SM|B 900 UBCD 10 .RES 0|B 300 UBCD 10.25|FIRM|{REF1}|UR OUT",
    "AZ0001/031726|BOT|100 KMGB 21 USD|ON MKT|FILLS|||0712 KSEC100",
    "AZ 0002|CXL B|400 KMGB 21 USD|GTC|RE AZ 0001/031726|KOSE",
    "OTHER FIRM|TCRC|01       0760000123R000001+",
    "OTHER FIRM|TTNT|M0760000123 NB",
    *(f"STATUS|REJ - ERRORS|{text}|0001" for _, text in INPUTS),
]


@settings(max_examples=300, deadline=None)
@given(
    st.sampled_from(SEEDS), st.integers(0, 120), st.integers(0, 12), st.text(" |.-+/09AZ\xb2\xff", max_size=4)
)
def test_a_damaged_message_is_read_or_flagged_and_never_stops_the_fold(text, at, removed, inserted):
    desk = Station()
    desk.send(order())
    desk.receive(
        text[:at] + inserted + text[at + removed :], executed(1, "FILLS", name="ZZ 9", reference="X" * 12)
    )
    assert desk.rows("execution")[-1]["order_id"] == "ZZ 9/031726"
