"""Invented files in the shapes that brokers send."""

import csv
import io

import pytest

from ordertrail.service.errors import UnusableInput
from tests.service.reconcile.test_trade_table import workbook

FILLS = ("11 B 100 AAPL 10.25", "12 S 40 MSFT 20.5")
HEAD = "Symbol,Side,Qty,Price\n"
ROWS = "AAPL,Buy,100,10.25\nMSFT,Sell,40,20.5\n"
SECTION = "Trades,Header,DataDiscriminator,Asset Category,Symbol,Date/Time,Quantity,T. Price,C. Price,Code\n"


def section_row(level, symbol, shares, price, day="2026-03-17"):
    return f'Trades,Data,{level},Stocks,{symbol},"{day}, 10:00:00",{shares},{price},9,O\n'


def with_columns(names, cells):
    return f"{names},{HEAD}" + "".join(f"{cells},{row}\n" for row in ROWS.splitlines())


SECTIONED = (
    'Statement,Header,Field Name,Field Value\nStatement,Data,Period,"March 17, 2026"\n'
    'Statement,Data,WhenGenerated,"2026-03-18, 02:00:00 EDT"\n'
    "Performance Summary,Header,Symbol,Prior Quantity,Current Quantity,Prior Price,Current Price\n"
    "Performance Summary,Data,AAPL,0,100,9,11\n"
    "Open Positions,Header,DataDiscriminator,Symbol,Open,Quantity,Cost Price,Close Price\n"
    "Open Positions,Data,Summary,AAPL,-,100,10.25,11\nOpen Positions,Data,Lot,AAPL,2026-03-17,100,10.25,11\n"
    "Open Positions,Data,Summary,MSFT,-,-40,20.5,21\nOpen Positions,Total,,,,,,\n"
    + SECTION
    + section_row("Order", "AAPL", 100, 10.25)
    + section_row("Trade", "AAPL", 60, 10.25)
    + section_row("Trade", "AAPL", 40, 10.25)
    + "Trades,SubTotal,,Stocks,AAPL,,100,,,\n"
    + section_row("Order", "MSFT", -40, 20.5)
    + section_row("ClosedLot", "MSFT", 40, 18)
    + SECTION.replace("C. Price", "")
    + section_row("Order", "EUR.USD", -1000.5, 1.08)
    + "Transaction Fees,Header,Date/Time,Symbol,Quantity,Trade Price,Amount\n"
    "Transaction Fees,Data,2026-03-17,MSFT,-40,20.5,-0.01\n"
    "Transfers,Header,Symbol,Date,Direction,Qty,Xfer Price\nTransfers,Data,IBM,2026-03-17,In,5,3\n"
)
TITLED = """Account Statement for 000 since 3/17/26 through 3/17/26

Cash Balance
DATE,TIME,TYPE,REF #,DESCRIPTION,AMOUNT,BALANCE
3/17/26,10:00:00,TRD,501,BOT +100 AAPL @10.25,-1025,"9,000.00"

Account Order History
Notes,,Time Placed,Spread,Side,Qty,Symbol,PRICE,,TIF,Status
,,3/17/26 10:00,STOCK,BUY,+100,AAPL,10.30,LMT,DAY,FILLED
,,3/17/26 10:00,STOCK,BUY,+100,AAPL,10.25,LMT,DAY,CANCELED

Account Trade History
,Exec Time,Spread,Side,Qty,Symbol,Exp,Type,Price,Net Price,Order Type
,3/17/26 10:01,STOCK,SELL,-40,MSFT,,STOCK,20.5,20.49,LMT
,3/17/26 10:00,STOCK,BUY,+100,AAPL,,STOCK,10.25,10.26,LMT

Equities
Symbol,Description,Qty,Trade Price
AAPL,A FRUIT CO,+100,10.25
MSFT,A WINDOW CO,-40,20.5
,OVERALL TOTALS,,

Account Summary
Net Liquidating Value,"$9,000.00"
"""
SMALL_PRINT = """
"These figures are given for your own use, and are no offer to buy or sell any of the 500 securities that"
"we follow."

Cleared by Some Firm LLC, 1 Main Street, Anytown, member of a fund.
Member SIPC
"Date downloaded" 03/18/2026, 9:11 AM
"""
TRADE_FILES = {
    "sections with a marker column": SECTIONED,
    "tables under titles": TITLED,
    "sections with no marker": ""
    "Account,Symbol,Quantity,MarkPrice,PositionValue,Side\nU1,AAPL,100,11,1100,Long\n"
    "Account,Symbol,TradeDate,Quantity,TradePrice,Buy/Sell\nU1,AAPL,20260317,100,10.25,BUY\n"
    "U1,MSFT,20260317,-40,20.5,SELL\nAccount,Currency,Date,Description,Amount\nU1,USD,20260317,Fee,1\n",
    "accounts with their own column order": f"Dividend Growth Account\n{HEAD}AAPL,Buy,100,10.25\n\n"
    "Second Account\nQty,Price,Symbol,Side\n40,20.5,MSFT,Sell\n",
    "holdings above": "Symbol,Shares,Share Price,Total Value\nAAPL,100,11,1100\n\n"
    "Activity/Trade Date,Transaction Date,Transaction Type,Symbol,Shares,Share Price,Net Amount\n"
    "03/17/2026,03/18/2026,Buy,AAPL,100,10.25,-1025\n03/17/2026,03/18/2026,Sell,MSFT,-40,20.5,820\n"
    "03/17/2026,03/17/2026,Sweep in,ABCXX,0.0,1.0,205\n",
    "orders with their fills": "Record,Symbol,Side,Qty,Price,Status\nOrder,AAPL,Buy,300,10.3,Canceled\n"
    "Fill,AAPL,Buy,100,10.25,\nOrder,AAPL,Buy,100,10.25,Canceled\nOrder,MSFT,Sell,40,MKT,Filled\n"
    "Fill,MSFT,Sell,40,20.5,\n",
    "header far down": "Code,Meaning,Amount\n" + "X,Something,1\n" * 300 + f"\n{HEAD}{ROWS}",
    "rows above the header": f"AAPL,Buy,100,10.25\n{HEAD}MSFT,Sell,40,20.5\n",
    "sides in phrases": ""
    "Run Date,Action,Symbol,Description,Type,Quantity,Price ($),Amount ($),Settlement Date\n"
    "03/17/2026,YOU BOUGHT A FRUIT CO (AAPL) (Cash),AAPL,A FRUIT CO,Cash,100,10.25,-1025,03/18/2026\n"
    "03/18/2026,YOU SOLD as of 03/17/2026 A CO (MSFT),MSFT,A CO,Cash,-40,20.5,820,03/18/2026\n"
    "03/17/2026,DIVIDEND RECEIVED A CO (MSFT),MSFT,A CO,Cash,0.000,,4.10,\n"
    "03/17/2026,MERGER FROM 123,XYZ,SOME CO,Cash,7,,,\n03/17/2026,CHECK RECEIVED,,No Description,Cash,,,50,\n"
    + SMALL_PRINT,
    "sides in the description": "DATE,TRANSACTION ID,DESCRIPTION,QUANTITY,SYMBOL,PRICE,AMOUNT\n"
    "03/17/2026,901,Bought 100 AAPL @ 10.25,100,AAPL,10.25,-1025\n03/17/2026,903,CLIENT FUNDING,,,,70\n"
    "03/17/2026,902,Sold 40 MSFT @ 20.5,40,MSFT,20.5,820\n***END OF FILE***\n",
    "codes for activities": ""
    "Activity Date,Process Date,Settle Date,Instrument,Trans Code,Quantity,Price,Amount\n"
    "3/17/2026,3/18/2026,3/18/2026,AAPL,Buy,100,$10.25,($1025)\n3/17/2026,3/17/2026,,IBM,NRAT,,,($1.10)\n"
    "3/17/2026,3/18/2026,3/18/2026,MSFT,Sell,40,$20.50,$820\n,,,,,,,,This is for your information only.\n",
    "orders": "Name,Symbol,Side,Status,Filled,Total Qty,Price,Avg Price,Placed Time,Filled Time\n"
    "A,AAPL,Buy,Cancelled,100,300,@10.3,10.25,03/16/2026 15:00:00 EDT,03/17/2026 10:00:00 EDT\n"
    "A,AAPL,Buy,Cancelled,0,100,@10.25,,03/17/2026 10:00:00 EDT,\n"
    "M,MSFT,Short,Filled,40,40,Market,20.5,03/17/2026 10:00:00 EDT,03/17/2026 10:00:00 EDT\n",
    "order events": "Event,B/S,Symbol,Shares,Price,Time\nSending,Buy,AAPL,100,10.25,10:00:00\n"
    "Accept,Buy,AAPL,100,10.25,10:00:00\nExecute,Buy,AAPL,100,10.25,10:00:01\n"
    "Canceled,Buy,AAPL,100,10.25,10:00:02\nExecute,Shrt,MSFT,40,20.5,10:00:03\n",
    "price signed as cash": "Date,Type,Action,Symbol,Value,Quantity,Average Price,Underlying Symbol\n"
    '2026-03-17T15:00:00+0100,Trade,BUY_TO_OPEN,AAPL,"-1,025.00",100,-10.25,\n'
    "2026-03-17T15:00:00+0100,Trade,SELL_TO_OPEN,MSFT,820,40,20.5,\n"
    "2026-03-17T15:00:00+0100,Money Movement,,,5.00,0,,\n",
    "two columns of sides": ""
    "Side,Symbol,Buy/Sell,Price,Qty\nB,AAPL,Long Buy,10.25,100\nS,MSFT,Short Sell,20.5,-40\n",
    "swedish": "Datum;Typ av transaktion;Värdepapper/beskrivning;Antal;Kurs;Belopp;Valutakurs\n"
    "2026-03-17;Köp;AAPL;100;10,25;-1025;9,5\n2026-03-17;Sälj;MSFT;-40;20,5;820;9,5\n"
    "2026-03-17;Utdelning;IBM;50;0,25;12,5;9,5\n2026-03-17;Insättning;Från banken;;;100;\n",
    "finnish compounds": "Maksupäivä;Toteutuspäivä;Laji;Osake;Kappalemäärä;Yksikköhinta;Kokonaismäärä\n"
    "18.3.2026;17.3.2026;OSTO;AAPL;100;10,25;700\n18.3.2026;17.3.2026;MYYNTI;MSFT;40;20,5;0\n",
    "abbreviations": f"Tkr,B/S,Shrs,Prc\n{ROWS}",
    "joined headings": f"Symbol/CUSIP #,Action,Quantity #,Price $\n{ROWS}",
    "two lines": "Settle,Trade,,,Order,Fill,Fill\nDate,Date,Symbol,Side,Qty,Qty,Price\n"
    "03/18/2026,03/17/2026,AAPL,B,500,100,10.25\n03/18/2026,03/17/2026,MSFT,S,500,40,20.5\n",
    "two lines in a cell": f'"Stock\nSymbol",Side,"Exec\nQty","Exec\nPrice"\n{ROWS}',
    "headings that say nothing": ""
    "Alpha,Beta,Gamma,Delta,Omega\n11,AAPL,Buy,100,10.25\n12,MSFT,Sell,40,20.5\n",
    "terms only in words": "Trade Date,Value Date,Type,Instrument,Instrument Symbol,Event,Amount\n"
    "17-Mar-2026,18-Mar-2026,Trade,A Fruit Co,AAPL:xnas,Buy 100 @ 10.25 USD,-1025\n"
    "17-Mar-2026,18-Mar-2026,Trade,A Window Co,MSFT:xnas,Sell -40 @ 20.5 USD,820\n"
    "17-Mar-2026,17-Mar-2026,Cash amount,,,Custody Fee,-3\n",
}


def resaved(text):
    """As it is; as a spreadsheet on Windows saves it, with every row as wide as the widest; as a workbook."""
    rows = list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text.split("\n")[0] else ","))
    width, saved = max(map(len, rows)), io.StringIO()
    csv.writer(saved, delimiter="\t").writerows(row + [""] * (width - len(row)) for row in rows)
    return text, saved.getvalue().encode("utf-16"), workbook(Sheet1=rows)


@pytest.mark.parametrize("name", TRADE_FILES)
def test_a_brokers_file_is_clean_however_it_is_saved(office, name):
    office.trade(*FILLS)
    for content in resaved(TRADE_FILES[name]):
        verdict = office.run(content)
        assert verdict.clean, verdict


@pytest.mark.parametrize("name", TRADE_FILES)
def test_a_trade_that_only_the_brokers_file_has_is_a_break(office, name):
    verdict = office.trade(FILLS[0]).run(TRADE_FILES[name])
    assert [(row["kind"], row["file_quantity"]) for row in verdict.breaks] == [("missing_in_journal", 40)]


def test_the_summary_and_the_report_say_how_the_file_was_read(office):
    report = office.folder / "report.html"
    summary = office.trade(*FILLS).run(TITLED, report=report).summary
    for words in (
        "ead the table 'Account Trade History' at line 13: symbol from 'Symbol', side from 'Side',"
        " quantity from 'Qty', price from 'Price'",
        "ook each row's day from 'Exec Time'",
        "eft out the table 'Account Order History' at line 8: 2 rows",
    ):
        assert words in summary
        assert words in report.read_text().replace("&#39;", "'")


def test_rows_that_are_no_trades_are_counted_with_their_reason(office):
    summary = office.trade(*FILLS).run(TRADE_FILES["sides in phrases"]).summary
    for words in ("1 row: dividend (line 4)", "1 row: corporate action (line 5)", "5 rows: title"):
        assert words in summary


@pytest.mark.parametrize(
    "row",
    [
        "Bought 5 IBM at 3.10 by phone",
        "IBM;Buy;5;3.10",
        "IBM 5 3.10",
        "IBM",
        "IBM,Buy,,",
        "IBM,,,",
        "Cancelled below",
        "IBM,Reinvest Dividend,5,3.10",
        "IBM,Adjustment,5,",
        "Some Company Inc,,5,",
        "\nWhen,What,Side,Amount,Value\n10:00,IBM,Buy,5,15.5",
    ],
)
def test_a_row_that_might_be_a_trade_is_a_break(office, row):
    assert office.trade(*FILLS).run(f"{HEAD}{ROWS}{row}\n").kinds == ["unreadable_row"]


@pytest.mark.parametrize(
    "text",
    [
        with_columns("S/D,T/D", "03/17/2026,DAY"),
        with_columns("When", "DAY"),
        with_columns("Foo,Bar", "03/19/2026,DAY"),
        with_columns("Settlement Date,Done", "03/17/2026,DAY 10:00:00"),
        with_columns("Date (Settlement),Stamp", "03/17/2026,DAY"),
        with_columns("Date", "03/19/2026 as of DAY"),
        with_columns("Date,As Of Date", "DAY,"),
        with_columns("Time,Process Date,Trd Dt", "10:00:00,03/19/2026,DAY"),
        f"Fills for DAY\n\n{HEAD}{ROWS}",
        f"Printed 03/20/2026\nTrade date:,DAY,Settlement date:,03/19/2026\n{HEAD}{ROWS}",
        f"{HEAD}{ROWS}\nAs of DAY\n",
    ],
)
def test_the_day_is_found_by_content_and_yesterdays_file_is_refused(office, text):
    verdict = office.trade(*FILLS).run(text.replace("DAY", "03/17/2026"))
    assert verdict.clean
    assert "not checked" not in verdict.summary
    with pytest.raises(UnusableInput, match="covers 2026-03-16 and not 2026-03-17"):
        office.run(text.replace("DAY", "03/16/2026"))


@pytest.mark.parametrize(
    "text",
    [
        HEAD + ROWS,
        with_columns("Settle Date", "03/17/2026"),
        with_columns("Likviddag", "2026-03-19"),
        with_columns("Process Date", "03/18/2026"),
        f"Report date: 03/18/2026\n{HEAD}{ROWS}",
        with_columns("Ticket", "46097"),
        f"Generated 03/18/2026\n{HEAD}{ROWS}",
        f"From 03/16/2026 to 03/20/2026\n{HEAD}{ROWS}",
    ],
)
def test_with_no_trade_date_the_verdict_says_that_the_day_was_not_checked(office, text):
    verdict = office.trade(*FILLS).run(text)
    assert verdict.clean
    assert "the day was not checked" in verdict.summary.splitlines()[-1]


def test_each_title_dates_the_rows_below_it_and_a_wrong_date_can_be_overruled(office):
    office.trade(*FILLS)
    assert office.run(
        f"Trades of 16 March 2026\n{HEAD}IBM,Buy,1,2\n\nTrades of 17 March 2026\n{HEAD}{ROWS}"
    ).clean
    old = f"Generated 2026-03-16\n{HEAD}{ROWS}"
    with pytest.raises(UnusableInput, match="took the day from line 1"):
        office.run(old)
    assert office.run(old, column=["date="]).clean


def test_an_order_whose_executions_fall_short_is_a_break(office):
    text = SECTION + section_row("Order", "AAPL", 150, 10.25) + section_row("Trade", "AAPL", 100, 10.25)
    assert office.trade(FILLS[0]).run(text).kinds == ["unreadable_row"]


def test_an_order_row_does_not_stand_in_for_a_second_execution(office):
    text = SECTION + section_row("Order", "AAPL", 100, 10.25) + section_row("Trade", "AAPL", 100, 10.25)
    assert office.trade(FILLS[0], "13 B 100 AAPL 10.25").run(text).kinds == ["missing_in_file"]


@pytest.mark.parametrize(
    ("columns", "cells", "kinds"),
    [
        ("Qty,Filled Qty,Status", "300,100,Canceled", []),
        ("Qty,Filled Qty,Status", "300,100,Partially Filled/Cancelled", []),
        ("Qty,Filled Qty,Status", "300,100,Busted", ["broken_one_side"]),
        ("Qty,Filled Qty,Status", "100,0,Canceled", ["missing_in_file"]),
        ("Qty,Filled Qty,Status", "100,,Filled", ["missing_in_file", "unreadable_row"]),
        ("Qty,TIF,Status", "100,DAY,Partially Filled", ["missing_in_file", "unreadable_row"]),
        ("Exec Qty,Status", "100,Canceled", ["broken_one_side"]),
    ],
)
def test_only_an_orders_filled_shares_traded(office, columns, cells, kinds):
    text = f"Symbol,Side,Price,{columns}\nAAPL,Buy,10.25,{cells}\n"
    assert sorted(office.trade(FILLS[0]).run(text).kinds) == kinds


def test_a_table_of_canceled_trades_cancels(office):
    text = f"Trades\n{HEAD}{ROWS}\nCancelled Trades\n{HEAD}MSFT,Sell,40,20.5\n"
    assert office.trade(*FILLS).run(text).kinds == ["broken_one_side"]
    assert office.run(text, table="trades").clean
    with pytest.raises(UnusableInput, match="no table 'Fills'; it has the table 'Trades' at line 2"):
        office.run(text, table="Fills")


def test_a_statement_without_the_table_that_is_asked_for_is_refused(office):
    office.trade(*FILLS)
    with pytest.raises(UnusableInput, match="no table of positions"):
        office.run(SECTIONED[SECTIONED.index(SECTION) :], positions=True)
    with pytest.raises(UnusableInput, match="no table of trades"):
        office.run(SECTIONED[SECTIONED.index("Transaction Fees") :])


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_corrections_apply_in_the_order_of_time(office, order):
    rows = ["9:59:58 AM,11,AAPL,B,100,10,New", "9:59:59 AM,11,AAPL,B,90,11,Correct"]
    rows += ["1:00:00 PM,11,AAPL,B,100,10.25,Correct"]
    text = "Time,Exec ID,Symbol,Side,Qty,Price,Status\n" + "\n".join(rows[at] for at in order)
    assert office.trade(FILLS[0]).run(text).clean
    office.desk = None
    assert office.trade("11 B 90 AAPL 11").run(text).kinds == ["quantity"]


def test_a_cancel_with_no_terms_takes_the_trade_before_it_in_time(office):
    rows = "11:00:01,11,AAPL,B,100,10.25,New\n11:00:00,11,AAPL,B,,,Cancel\n10:00:00,11,AAPL,B,100,10,New\n"
    assert office.trade(FILLS[0]).run(f"Time,Exec ID,Symbol,Side,Qty,Price,Status\n{rows}").clean


def test_corrections_above_their_trade_with_no_time_are_newest_first(office):
    rows = "11,AAPL,B,100,10.25,Correct\n11,AAPL,B,90,11,Correct\n11,AAPL,B,100,10,New\n"
    assert office.trade(FILLS[0]).run(f"Exec ID,Symbol,Side,Qty,Price,Status\n{rows}").clean


@pytest.mark.parametrize("names", ["Prc A,Prc B", "Foo,Bar"])
def test_where_two_readings_remain_the_flag_is_named(office, names):
    text = f"Symbol,Side,Qty,{names}\nAAPL,Buy,100,10.25,10.25\nMSFT,Sell,40,20.5,20.6\n"
    with pytest.raises(UnusableInput, match=r"two price columns.*--column price="):
        office.trade(*FILLS).run(text)


STATEMENTS = {
    "sections with a marker column": SECTIONED,
    "tables under titles": TITLED,
    "accounts": '"Positions for all accounts as of 09:13 PM ET, 03/17/2026"\n\n"Single ...1"\n'
    "Symbol,Description,Qty (Quantity),Market Value\nAAPL,A CO,60,$600\nCash & Cash Investments,--,--,$5\n"
    'Account Total,--,--,$605\n\n"Joint ...2"\nSymbol,Description,Qty (Quantity),Market Value\n'
    "AAPL,A CO,40,$400\nMSFT,B CO,-40,-$800\n",
    "groups": "Account Type,Account,Beginning Value,Ending Value\nJoint,1234,5.00,6.00\n\n"
    "Symbol/CUSIP,Description,Quantity,Price\n\n123456789\nStocks\nAAPL,A CO,100.00000,10.25000\n"
    "MSFT,B CO,-40.00000,20.50000\nSubtotal of Stocks,,,\nCore Account\n"
    "ABCXX**,HELD IN MONEY MARKET,12.50000,1\n"
    f"Pending Activity,,,\n{SMALL_PRINT}",
    "trades below": "Account,Symbol,Shares,Total Value\n1,AAPL,100,1025\n\n2,MSFT,-40,-820\n2,CASH,,12.5\n\n"
    "Account,Trade Date,Transaction Type,Symbol,Shares,Share Price\n1,03/17/2026,Buy,AAPL,100,10.25\n",
    "long and short apart": "Long Positions\nSymbol,Qty\nAAPL,100\n\nShort Positions\nSymbol,Qty\nMSFT,40\n",
    "dates of lots": "Symbol,Date Acquired,Opened,Shs Held\nAAPL,01/15/2026,01/15/2026,100\n"
    "MSFT,01/15/2026,01/15/2026,-40\n",
}


@pytest.mark.parametrize("name", STATEMENTS)
def test_a_brokers_positions_are_read_however_they_are_saved(office, name):
    office.trade(*FILLS)
    for content in resaved(STATEMENTS[name]):
        verdict = office.run(content, positions=True)
        assert verdict.clean, verdict
    assert office.trade("13 B 1 AAPL 9", session="b").run(STATEMENTS[name], positions=True).kinds == [
        "quantity"
    ]


@pytest.mark.parametrize(
    "text",
    [
        SECTIONED.replace("March 17, 2026", "March 1, 2026 - March 16, 2026"),
        STATEMENTS["accounts"].replace("03/17", "03/16"),
        "COB Date,Symbol,Quantity\n3/16/2026,AAPL,100\n3/16/2026,MSFT,-40\n",
    ],
)
def test_yesterdays_positions_are_refused(office, text):
    with pytest.raises(UnusableInput, match="covers 2026-03-16"):
        office.trade(*FILLS).run(text, positions=True)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('<?xml version="1.0"?>\n<Trades/>', "XML"),
        ('<Report><Trade symbol="A"/></Report>'.encode("utf-16"), "XML"),
        (b"%PDF-1.7\n\xe2\xe3", "PDF"),
        ("<html><table><tr><td>Symbol</td></tr></table></html>", "HTML"),
        ('[{"symbol": "A"}]', "JSON"),
    ],
)
@pytest.mark.parametrize("positions", [False, True])
def test_another_kind_of_file_is_named_with_what_to_export(office, content, kind, positions):
    with pytest.raises(UnusableInput, match=f"is an? .*{kind}.*export it as CSV"):
        office.trade(*FILLS).run(content, positions=positions)
