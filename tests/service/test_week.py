"""A firm's week, through the real commands. The clearing firm's files are worked out here by hand."""

from collections import Counter

from ordertrail.events.times import HOUR
from tests.service.http.harness import TOKEN, recording
from tests.service.importing.wire import stream
from tests.support.ouch import broken, system, trade
from tests.support.processes import ordertrail, rows, wait_until

# Long past, so that the last day, which is recorded live, follows them whenever this runs.
DAYS = ["2024-03-07", "2024-03-08", "2024-03-11", "2024-03-12"]
TRADES = [
    [("AAPL", "B", 300, "100", 11), ("AAPL", "B", 100, "104", 12), ("MSFT", "T", 200, "400", 13)],
    [("AAPL", "S", 150, "110", 21), ("BF.B", "B", 70, "45", 22)],
    [],
    [("MSFT", "B", 50, "390", 41), ("CSCO", "B", 500, "50", 42)],
    [("AAPL", "S", 50, "120", 51), ("MSFT", "B", 150, "380", 52)],
]
BUSTED, MISSED = 42, ("BF.B", "B", 30, "46", 23)
WHO = ("--session", "port", "--by", "ann", "--reason", "Nasdaq rang")


def messages(trades):
    return [
        message
        for symbol, side, shares, price, match in trades
        for message in trade(f"T{match}", side, shares, price, match, symbol=symbol)
    ]


def test_a_week(tmp_path):
    journal = tmp_path / "ordertrail.db"
    for day, trades in zip(DAYS, TRADES, strict=False):
        (tmp_path / "day").write_bytes(
            stream([system("S"), *messages(trades), system("E", timestamp=20 * HOUR)])
        )
        options = ("--protocol", "ouch-4.2", "--session", "port", "--day", day, "--journal", journal)
        ordertrail("import", tmp_path / "day", *options, "--carry-positions")

    fill = ("--exec-id", 23, "--symbol", "BF B", "--side", "buy", "--quantity", 30, "--price", 46)
    ordertrail("adjust", "fill", *fill, *WHO, "--day", DAYS[1], "--journal", journal)

    with recording(tmp_path, carry_positions=True) as service:
        service.say(*messages(TRADES[4][:1]))
        service.kill()
        service.start()
        service.say(*messages(TRADES[4][1:]), broken(f"T{BUSTED}", BUSTED))
        (alert,) = wait_until(lambda: service.get("/v1/alerts"), "the alert")
        assert (alert["kind"], f"{DAYS[3]} has the fill {BUSTED}" in alert["text"]) == ("unknown_fill", True)
        through = {"env": {"ORDERTRAIL_TOKEN": TOKEN}}
        ordertrail(
            "adjust", "break", "--exec-id", BUSTED, *WHO, "--day", DAYS[3], "--url", service.url, **through
        )
        (tmp_path / "marks.csv").write_text("Symbol,Close\nAAPL,121\nBF B,44\n")
        ordertrail(
            "load-marks", tmp_path / "marks.csv", "--day", alert["day"], "--url", service.url, **through
        )
        service.say(system("E"))

    fields = ("symbol", "opening", "net", "avg_cost", "realized", "unrealized", "complete")
    assert [tuple(row[name] for name in fields) for row in rows("positions", journal)] == [
        ("AAPL", 250, 200, "101.0000", "950.0000", "4000.0000", True),
        ("BF.B", 100, 100, "45.3000", "0.0000", "-130.0000", True),
        ("MSFT", -150, 0, None, "3000.0000", "0.0000", True),
    ]
    held = Counter()
    for day, trades in zip([*DAYS, alert["day"]], TRADES, strict=True):
        cleared = [each for each in trades if each[4] != BUSTED] + [MISSED] * (day == DAYS[1])
        for symbol, side, shares, _, _ in cleared:
            held[symbol] += shares if side == "B" else -shares
        lines = [
            f"{day},{s},{'Buy' if side == 'B' else 'Sell'},{n},{px},{m}" for s, side, n, px, m in cleared
        ]
        (tmp_path / "trades.csv").write_text(
            "\n".join(["Trade Date,Symbol,Side,Quantity,Price,Exec ID", *lines])
        )
        lines = [f"{day},{symbol},{net}" for symbol, net in held.items() if net]
        (tmp_path / "held.csv").write_text("\n".join(["Date,Symbol,Position", *lines]))
        report = tmp_path / f"{day}.html"
        for given in ((tmp_path / "trades.csv", "--report", report), (tmp_path / "held.csv", "--positions")):
            assert "CLEAN" in ordertrail("reconcile", *given, "--day", day, "--journal", journal).stdout
        assert ("Nasdaq rang" in report.read_text()) == (day in DAYS[1::2])
    assert ordertrail("verify", "--journal", journal).stdout.endswith("ok\n")
