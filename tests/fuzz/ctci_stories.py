"""Scripts for the CTCI messages that the simulator never writes. A bar stands for a line end."""

from tests.events.protocols.ctci.applications import test_aces as aces
from tests.events.protocols.ctci.applications import test_market as market
from tests.events.protocols.ctci.applications.support import accepted, executed, order, ur_out, wire
from tests.events.protocols.ctci.applications.test_messages import INPUTS
from tests.events.protocols.ctci.applications.test_risk import TRADE, tcak, ttfr

_NAME = aces.NAME
_OPEN = [f"S{order()}", f"B{accepted()}"]
_SIZE = "300 UBCD 10.30"
_FILL = f"B{executed(100, 'LVS 400')}"
_CUSTOMER = "BREPORT acKSEC|AZ 0001/031726|B|400 KMGB 21 USD|GTC|KOSE"
_REPORT = "SKSEC||OTHER ACESP||"
_SPLIT = f"STATUS|REJ - CORP UPDATE|{_NAME}|B|800 KMGB 10.5|GTC|CXL B|400 KMGB 21|GTC|RE {_NAME}|KOSE"

_STORIES = [
    [*_OPEN, _FILL, f"S{market.CANCEL}", "JCANT FIND", f"B{ur_out(400)}", f"S{market.REINSTATE}"],
    [*_OPEN, f"B{ur_out(500)}", f"S{market.REINSTATE}", f"B{accepted('AZ 3', keyword='REINSTATED')}"],
    [*_OPEN, f"S{market.replace_v1(_SIZE)}", f"B{market.amended(_SIZE, 500)}", _FILL],
    [*_OPEN, f"S{market.update(_SIZE)}", "JINVALID PRICE", f"S{market.REPLACE}", "JDUP", _FILL],
    [f"S{aces.ORDER}", f"B{aces.execution(200, 'LVS 200')}", f"S{aces.REPLACE}", "JINVALID PRICE"],
    [f"S{aces.ORDER}", f"S{aces.REPLACE}", f"B{_NAME}|B 500 KMGB 22 DAY|B 400 KMGB 21 GTC|UR OUT"],
    [f"S{aces.ORDER}", f"S{aces.CANCEL}", f"B{_NAME}|B 400 KMGB 21 USD|UR REJ", "D", f"B{_SPLIT}"],
    [f"S{aces.ORDER}", f"B{_NAME}|B 800 KMGB 10.5 USD|UR UPD", f"B{_NAME}|B 400 KMGB 21 USD GTC|UR OUT"],
    [f"S{aces.ORDER}", f"BSTATUS|REJ - ORD EXPIRED|{_NAME}|CXL B|400 KMGB 21 USD|GTC AON||KSEC.GIVE"],
    [_CUSTOMER, _REPORT + aces.execution(100, "LVS 300", clearing="KOSE"), "JNO", _REPORT + _SPLIT, "JNO"],
    [
        _CUSTOMER,
        "BAZ 0002/031726|B|500 KMGB 21 USD|GTC|CXL B|400 KMGB 21 USD|GTC|RE AZ 0001/031726|KOSE",
        f"{_REPORT}{_NAME}|B 500 KMGB 21 GTC|B 400 KMGB 21 GTC|KOSE|UR OUT",
        "JINVALID CUSTOMER",
    ],
    ["K", f"B{tcak(5125, 7)}", f"B{ttfr()}", f"B{ttfr(more=' ')}", "G"],
    ["BOTHER FIRM|TTAJ|UCLRGFIRMAN" + "0000001000" * 3, "BOTHER CLRG|TCBT|0000420760000123H 100000      "],
    ["BOTHER FIRM|TTNT|" + TRADE.format(party="M", side="B"), "BOTHER CLRG|TTFB|FIRM NTT UPDATED"],
    *([f"S{text}", "JINVALID FORMAT"] for _, text in INPUTS),
]
STORIES = [[wire(step) for step in story] for story in _STORIES]
