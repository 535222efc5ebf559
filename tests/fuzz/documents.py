"""The readers of what people write or export. The only refusal is UnusableInput."""

import re
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from ordertrail.events.journal.records import LimitsSet
from ordertrail.service.config.loading import load_config
from ordertrail.service.errors import UnusableInput
from ordertrail.service.reconcile.compare import Request, reconcile_day
from ordertrail.service.reconcile.profile import load_profile
from ordertrail.service.reconcile.summary import summary_lines, verdict_line
from ordertrail.service.sheets import Unclear
from ordertrail.service.sheets.reference_tables import read_instruments, read_marks, read_opening_positions
from ordertrail.service.simulator.files import write_clearing_file
from tests.service.reconcile.test_logs import FILL, capture, drop, fix
from tests.service.reconcile.test_statements import STATEMENTS, TRADE_FILES
from tests.service.reconcile.test_trade_table import CELLS, workbook
from tests.support.desk import Desk
from tests.support.venue import Venue

from .steps import joined, variant_of

_EXAMPLES = Path(__file__).parents[2] / "deploy" / "examples"
_SHEETS = ("trades", "statement", "opening", "instruments", "marks")
_SLASH = re.compile(rb"/|\\u0*2f", re.IGNORECASE)

_TRADES = """Trade Date;Time;Exec ID;Symbol;Side;Quantity;Price;Amount;Status;Currency
17.03.2026;09:30:00.5;1;AAPL;Buy;1.500;10,25;15.375,00;New;USD
17-Mar-26;2:30 PM;"002";BRK B;SS;(200);1 209,4235;;Cancel;USD
2026-03-17T14:30:00+01:00;;="3";MSFT;S;1e2;$9 1/8;;Correct;
Total;;;;;1.800;;;;
"""
_POSITIONS = "Firm,Symbol,Currency,Net,Avg Cost\nFIRM,AAPL,USD,-100,10.25\nFIRM,MSFT,,5,1\n"
_INSTRUMENTS = "Order Book,Symbol,Currency,ISIN\n1001,ERIC B,SEK,SE0000108656\n"
_PROFILE = """date_format = "dmy"
zone = "Europe/Stockholm"
encoding = "cp1252"
decimal = ","
tolerance = "0.01"
id_tag = 880
columns = { symbol = 4, price = "Price" }
symbols = { "BRK B" = "AAPL" }
where = { Currency = ["USD", 1] }
words = { buy = ["K"] }
"""
_SESSIONS = """opening_positions = "opening-{day}.csv"
listen = "[::1]:0"
limits.ABCD = [{ buy = 1.5e6, net_shares_by_symbol = { AAPL = 5 } }, { currency = "sek", sell = "10.25" }]
[sessions.n]
protocol = "ouch-nordic-4"
addresses = ["127.0.0.1:1"]
username = "USER"
password_env = "P"
firm = "ABCD"
gap_timeout = 1.5
instruments = { 1001 = { symbol = "ERIC B", currency = "SEK" } }
[sessions.c]
protocol = "ctci"
addresses = ["127.0.0.1:2"]
logon_id = "ABCD"
firm = "ABCD"
resend_age = 30
stations = { 1 = "ABCDN2" }
"""


def run_sheets(data):
    kind = variant_of(data, _SHEETS)
    with _file(data[1:]) as path, suppress(UnusableInput):
        if kind == "opening":
            msgspec.msgpack.encode(read_opening_positions(path))
        elif kind == "instruments":
            msgspec.msgpack.encode(read_instruments(path))
        elif kind == "marks":
            msgspec.msgpack.encode(read_marks(path))
        else:
            _reconcile(path, None, positions=kind == "statement")


def run_config(data):
    # A config can name files. Without slashes, it can name none outside its own folder.
    with _file(_SLASH.sub(b"_", data[1:])) as path, suppress(UnusableInput, OSError):
        if variant_of(data, ("config", "profile")) == "config":
            msgspec.msgpack.encode(LimitsSet(0, load_config(path).limits))
        else:
            trades = path.with_name("trades")
            trades.write_text(_TRADES)
            _reconcile(trades, path, positions=False)


def _reconcile(path, profile, positions):
    settings = load_profile(profile, [], [])
    request = Request(file=str(path), profile=settings, positions=positions, sessions=[], firms=[])
    with suppress(Unclear):
        result = reconcile_day([_our_day()[0]], request)
        msgspec.json.encode([result.outcome.breaks, list(summary_lines(result)), verdict_line(result)])


@contextmanager
def _file(content):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        path.write_bytes(content)
        yield path


@cache
def _our_day():
    venue, desk = Venue(seed=1), Desk()
    venue.port.release(25)
    desk.receive(*venue.messages)
    return desk.books, venue.books.execution_rows()


def sheet_seeds():
    with _file(b"") as path:
        write_clearing_file(path, _our_day()[1])
        yield joined(0, [path.read_bytes()])
    yield joined(0, [workbook(Trades=CELLS)])
    yield joined(0, [_TRADES.replace(";", "\t").encode("utf-16")])
    reports = [
        f"150=F {FILL}",
        f"150=G 19=1 {FILL} 75=20260317",
        "20=1 150=2 17=9 19=1",
        f"43=Y 150=2 {FILL}",
    ]
    texts = [(0, _TRADES), (1, _POSITIONS), (2, _POSITIONS), (3, _INSTRUMENTS)]
    texts += [(0, "".join(fix(each, delimiter=mark) for each in reports)) for mark in "|\x01"]
    texts += [(0, text) for text in TRADE_FILES.values()] + [(1, text) for text in STATEMENTS.values()]
    captures = [f"571=A {FILL} 552=2 54=2 448=FIRM", f"571=B 572=A 487=2 {FILL}", "571=C 572=B 487=4 48=X"]
    legs = fix("150=F 442=3 37=A 555=1 600=AAPL 624=1 687=5 637=10") + fix(f"150=F 442=2 37=B {FILL}")
    texts += [(0, "".join(map(capture, captures)) + legs), (4, "Symbol,Close\nAAPL,231.50\n")]
    for version in ("2.0", "2.1", "2.3"):
        texts.append((0, "".join(drop(version, kind, "B", 500, "10.0000", 1) for kind in "AECB")))
    yield from (joined(variant, [text.encode()]) for variant, text in texts)


def config_seeds():
    yield from (joined(0, [path.read_bytes()]) for path in sorted(_EXAMPLES.glob("*.toml")))
    yield joined(0, [_SESSIONS.encode()])
    yield joined(1, [_PROFILE.encode()])
