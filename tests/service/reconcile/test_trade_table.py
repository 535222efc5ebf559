import gzip
import io
from datetime import date, datetime

import openpyxl
import pytest

from ordertrail.events.journal.records import Instrument
from ordertrail.service.errors import UnusableInput
from tests.support.desk import Desk

FILLS = ("11 B 1500 AAPL 10.125", "12 T 200 MSFT 1209.4235", "13 S 300 SUM 9.10")
HEAD = "Trade ID,Symbol,Side,Qty,Price\n"
ROWS = "11,AAPL,Buy,1500,10.125\n12,MSFT,Sell,200,1209.4235\n13,SUM,Sell,300,9.10\n"
CLEAN = HEAD + ROWS


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def dated(cell, title="Trade Date"):
    return f"{title},{HEAD}" + "".join(f'"{cell}",{row}\n' for row in ROWS.splitlines())


CELLS = [
    ["Match", "Ticker", "B/S", "Shares", "Price", "Date"],
    [11.0, "aapl", "B", 1500.0, 10.125, date(2026, 3, 17)],
    ["0012", "MSFT", "SS", "200", "1 209,4235", datetime.fromisoformat("2026-03-17 19:30")],
    [13, "SUM", "S", -300, 0.1 * 91, "17-Mar-26"],
]
SPELLINGS = {
    "plain": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252 title": f"Affärer – März\n\n{CLEAN}".encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "pipes and lower case": CLEAN.replace(",", " | ").lower(),
    "european": "sep=;\nExec ID;Ticker;Buy/Sell;Shares;TradePrice\n11;AAPL;KÖPT;1.500;10,125\n"
    "12;MSFT;SÅLT;200;1\u00a0209,4235 kr\n13;SUM;SÅLT;300;9,1\n;;;;\nSumma;;;2.000;\n",
    "american": 'Price (USD),Quantity,Action,Symbol,Match #\n$10.125,"1,500",BOT,AAPL,="000011"\n'
    '"$1,209.4235",(200),Sell Short,MSFT,\'12\n$ 9.10,300-,SLD,SUM,13.0\n',
    "signed": "Symbol,Qty,Price\nAAPL,1500,10.125\nMSFT,-200,1209.4235\nSUM,−300,9.1\nTotal,1000,1228.6485\n",
    "titles and totals": f"Trades, by symbol\nAccount:,U1\n\n{HEAD},,,-,$\n{ROWS}{HEAD}\n,AAPL Total,,1500,\n"
    "Grand Total,,,2000,\nEnd of report\n",
    "totals by side": f"{CLEAN},TOTAL BUY,,1500,\n,Total,Sell,500,\n",
    "canceled order": CLEAN.replace("Price", "Price,Order Status").replace("125", "125,Canceled"),
    "total without a label": f"{CLEAN},,,2000,\n",
    "counts below": f"{CLEAN}Rows: 3\nCount,3\nNumber of trades: 3\n",
    "latin-9 euro sign": CLEAN.replace("9.10", "9.10 €").encode("iso8859-15"),
    "foreign ids": CLEAN.replace("\n1", "\nCLR-9"),
    "row numbers as ids": "ID,Symbol,Side,Qty,Price\n13,AAPL,B,1500,10.125\n11,MSFT,S,200,1209.4235\n"
    "12,SUM,S,300,9.1\n",
    "ids cut by a spreadsheet": HEAD + "".join(f"1.23457E+11{row[2:]}\n" for row in ROWS.splitlines()),
    "side under a name of its own": CLEAN.replace("Side", "Way"),
    "stray quotes": CLEAN.replace("Price", "Price,Memo")
    .replace("125", '125,"5 inch')
    .replace("9.10", '9.10,6"'),
    "line break in a cell": CLEAN.replace("Price", "Price,Memo").replace("125", '125,"one,\ntwo"'),
    "workbook": workbook(Notes=[["Read me"]], Trades=[["Clearing report"], [], *CELLS]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_file_gives_the_clean_files_result_however_it_is_spelled(office, name):
    assert office.trade(*FILLS).run(SPELLINGS[name]).clean
    office.desk = None
    verdict = office.trade("11 B 1500 AAPL 10.126", *FILLS[1:]).run(SPELLINGS[name])
    assert verdict.status == 1
    assert {row["symbol"] for row in verdict.breaks} == {"AAPL"}


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("11,AAPL,Buy,1400,10.125", "quantity"),
        ("11,AAPL,Buy,1500,10.1251", "price"),
        ("11,AAPL,Sell,1500,10.125", "side"),
        ("11,APPL,Buy,1500,10.125", "symbol"),
        ("", "missing_in_file"),
        ("11,AAPL,Buy,1500,10.125\n011,AAPL,Buy,1500,10.125", "duplicate"),
        ("11,AAPL,Buy,1500,10.125\n11,AAPL,Sell,1500,10.125", "missing_in_journal"),
        ("11,AAPL,Buy,1500,n/a", "unreadable_row"),
        ("11,AAPL,Buy,1500.5,10.125", "unreadable_row"),
        ("11,AAPL,Buy,1,500,10.125", "unreadable_row"),
        ("11,AAPL,Buy,-1500,10.125", "unreadable_row"),
        ("11,AAPL,Hold,1500,10.125", "unreadable_row"),
        ("11,AAPL,Buy", "unreadable_row"),
    ],
)
def test_one_fault_is_one_break_that_names_it(office, row, kind):
    verdict = office.trade(*FILLS).run(CLEAN.replace("11,AAPL,Buy,1500,10.125", row))
    assert (verdict.status, verdict.kinds) == (1, [kind])
    assert (verdict.breaks[0]["exec_id"], verdict.breaks[0]["symbol"]) == ("11", "AAPL")


def test_an_unreadable_row_keeps_its_line_number_and_text(office):
    (row,) = office.trade(*FILLS).run(f"Title\n\n{CLEAN}\nwhat is this\n").breaks
    assert (row["kind"], row["line"], row["source"]) == ("unreadable_row", 8, "what is this")


@pytest.mark.parametrize(
    "text",
    [
        "Trade ID,Symbol,Qty,Price,Status\n1,AAPL,+500,10,\n1,AAPL,-500,10,Cancel\n1,AAPL,+500,10,\n",
        "Trade ID,Symbol,Qty,Price,Status\n9,AAPL,500,10,\n9,AAPL,-500,10,Cancelled\n1,AAPL,500,10,New\n",
        "Trade ID,Symbol,Qty,Price,Status\n1,AAPL,-500,10,Cancel\n1,AAPL,500,10,\n1,AAPL,500,10,\n",
        "Trade ID,Symbol,Qty,Price,Status\nA,AAPL,500,10,\nB,AAPL,-500,10,Cancelled\nC,AAPL,500,10,\n",
        "Symbol,Qty,Price,Kind\nAAPL,500,10,\nAAPL,-500,10,CANCEL\nAAPL,500,10,\n",
        "Symbol,Qty,Price,Type\nAAPL,500,10,Trade\nAAPL,-500,10,TradeCancel\nAAPL,500,10,Trade\n",
        "TradeID,Symbol,Buy/Sell,Quantity,TradePrice\n1,AAPL,BUY,500,9\n,AAPL,BUY (Ca.),-500,9\n"
        "1,AAPL,BUY,500,10\n",
        "Match,Symbol,Side,Qty,Price,Cancel\n1,AAPL,B,500,10,N\n1,AAPL,S,500,10,Y\n1,AAPL,B,500,10,N\n",
        "Match,Symbol,Side,Qty,Price,Status\n1,AAPL,B,500,10,\n1,AAPL,S,500,10,Cancelled\n1,AAPL,B,500,10,\n",
        "Match,Symbol,Side,Qty,Price,Notes/Codes\n7,AAPL,B,500,10,O\n8,AAPL,B,-500,10,Ca;O\n1,AAPL,B,500,10,Co\n",
        "Match,Symbol,Side,Qty,Price,Action,Orig Trade ID\n"
        "7,AAPL,B,500,9,,\n8,,,,,CXL,7\n1,AAPL,B,500,10,,\n",
        "Match,Symbol,Side,Qty,Price,Status\n1,AAPL,B,400,9,\n1,AAPL,B,500,10,Correction\n",
        "Match,Symbol,Side,Qty,Price,Status\n1,AAPL,B,500,10,Active\n2,AAPL,B,500,10,Broken\n",
        "Id;Värdepapper;Transaktionstyp;Antal;Kurs;Makuleringsdatum\n5;AAPL;KÖPT;500;10;2026-03-17\n"
        "6;AAPL;KÖPT;500;10;\n",
    ],
)
def test_a_cancel_and_rebooking_against_one_buy_is_clean(office, text):
    assert office.trade("1 B 500 AAPL 10").run(text).clean


def test_only_a_marked_row_cancels(office):
    verdict = office.trade("1 B 500 AAPL 10").run(
        "Symbol,Qty,Price\nAAPL,500,10\nAAPL,-500,10\nAAPL,500,10\n"
    )
    assert verdict.kinds == ["missing_in_journal"] * 2


@pytest.mark.parametrize(
    "text",
    [
        "Match,Symbol,Side,Qty,Price,Status\n1,AAPL,B,500,10,active\n1,AAPL,S,500,10,broken\n",
        "Match,Symbol,Qty,Price,Status\n1,AAPL,500,10,active\n1,AAPL,-500,10,broken\n",
        "Match,Symbol,Qty,Price,Status\n1,AAPL,500,10,\n1,AAPL,-500,10,\n1,AAPL,500,10,Cancel\n",
    ],
)
def test_one_side_of_a_self_trade_can_be_broken(office, text):
    assert office.trade("1 B 500 AAPL 10", "1 S 500 AAPL 10 broken").run(text).clean


@pytest.mark.parametrize(
    ("fill", "rows", "kinds"),
    [
        ("1 B 500 AAPL 10 broken", "1,AAPL,B,500,10,\n", ["broken_one_side"]),
        ("1 B 500 AAPL 10 broken", ",AAPL,B,500,10,\n", ["broken_one_side"]),
        ("1 B 500 AAPL 10", "1,AAPL,B,500,10,\n1,AAPL,B,-500,10,Cancel\n", ["broken_one_side"]),
        ("1 B 500 AAPL 10", "1,AAPL,B,500,10,Busted\n", ["broken_one_side"]),
        ("1 B 500 AAPL 10", "1,AAPL,B,500,10,\n1,AAPL,B,-200,10,Cancel\n", ["unmatched_cancel"]),
        ("1 B 500 AAPL 10", "1,AAPL,B,500,10,C\n", ["unreadable_row"]),
        ("1 B 500 AAPL 10 broken", "", []),
        ("1 B 500 AAPL 10 broken", "1,AAPL,B,500,10,\n1,AAPL,B,-500,10,Cancel\n", []),
    ],
)
def test_broken_trades(office, fill, rows, kinds):
    assert office.trade(fill).run("Match,Symbol,Side,Qty,Price,Status\n" + rows).kinds == kinds


def test_identical_fills_without_ids_need_a_row_each(office):
    office.trade("1 B 100 AAPL 10", "2 B 100 AAPL 10")
    head, row = "Time,Symbol,Side,Qty,Price\n", "10:00:00,AAPL,B,100,10\n"
    assert office.run(head + row * 2).clean
    assert office.run(head + row).kinds == ["missing_in_file"]
    assert office.run(head + row * 3).kinds == ["missing_in_journal"]


def test_an_average_price_matches_within_the_tolerance(office):
    office.trade("1 B 100 AAPL 10.00", "2 B 200 AAPL 10.01")
    verdict = office.run("Symbol,Side,Qty,Price\nAAPL,B,300,10.0067\n")
    assert verdict.clean
    assert "2 at an average price, within 0.0001" in verdict.summary
    assert office.run("Symbol,Side,Qty,Price\nAAPL,B,300,10.01\n").status == 1
    assert office.run("Symbol,Side,Qty,Price\nAAPL,B,300,10.01\n", tolerance="0.005").clean


def test_a_file_with_no_sides_is_matched_by_id_alone_and_says_so(office):
    verdict = office.trade(*FILLS).run(CLEAN.replace("Side,", "").replace("Buy,", "").replace("Sell,", ""))
    assert verdict.clean
    assert "3 by id alone" in verdict.summary
    assert "states no sides" in verdict.summary


def test_a_signed_files_only_sell_booked_as_a_buy_is_a_break(office):
    text = "Match,Symbol,Qty,Price\n11,AAPL,1500,10.125\n12,MSFT,200,1209.4235\n"
    assert office.trade(*FILLS[:2]).run(text).kinds == ["side"]


@pytest.mark.parametrize(
    ("cell", "title"),
    [
        ("2026-01-15 19:30:00", "Time"),
        ("2026-01-16T00:30:00.123456789Z", "Timestamp"),
        ("2026-01-16 01:30:00+01:00", "Date"),
        ("2026-01-16 00:30:00", "Time (UTC)"),
        ("20260115;193000", "DateTime"),
        ("1/15/2026 7:30 PM", "Date/Time"),
        ("1768523400000", "Timestamp"),
        ("15/01/26", "Trade Date"),
        ("Thu, Jan 15, 2026", "Trade Date"),
        ("46037", "Trade Date"),
    ],
)
def test_a_fill_at_1930_in_new_york_belongs_to_that_day(office, cell, title):
    office.trade(*FILLS, day="2026-01-15", hour=19.5)
    assert office.run(dated(cell, title), day="2026-01-15").clean
    with pytest.raises(UnusableInput, match="covers 2026-01-15 and not 2026-03-17"):
        office.trade(*FILLS, session="later").run(dated(cell, title))


def test_rows_of_other_days_are_counted_and_their_ids_do_not_interfere(office):
    text = dated("2026-03-17") + "2026-03-16,11,AAPL,Buy,5,9\n2026-03-18,12,MSFT,Sell,7,8\n"
    verdict = office.trade(*FILLS).run(text)
    assert verdict.clean
    assert "left out 2 rows: another day (lines 5, 6)" in verdict.summary
    assert office.run(text.replace('"2026-03-17",13', "2026-03-18,13")).kinds == ["date"]


def test_a_cancel_in_a_later_days_rows_reaches_back(office):
    text = (
        "Date,Match,Symbol,Side,Qty,Price,Type\n2026-03-17,1,AAPL,B,5,9,\n2026-03-18,1,AAPL,B,-5,9,Cancel\n"
    )
    assert office.trade("1 B 5 AAPL 9").run(text).kinds == ["broken_one_side"]


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (dated("03/04/2026"), "line 2.*'03/04/2026'.*--date-format", {"date_format": "MM/DD/YYYY"}),
        (dated("2026-03-05 00:30", "Time"), "keeps UTC.*--zone", {"zone": "UTC"}),
        (
            CLEAN.replace("\n", ",9\n").replace("Price,9", "Price,TradePrice"),
            "two price columns, 'Price' and 'TradePrice'.*--column price=",
            {"column": ["price=price"]},
        ),
        (CLEAN.replace("Qty", "Lots"), "no quantity column.*--column quantity=", {"column": ["quantity=4"]}),
        (workbook(A=[row[:5] for row in CELLS], B=[CELLS[0][:5]]), "two sheets.*--sheet", {"sheet": "A"}),
    ],
    ids=["date", "zone", "prices", "column", "sheet"],
)
def test_an_ambiguous_file_stops_and_names_the_flag_that_settles_it(office, content, message, options):
    office.trade(*FILLS, day="2026-03-04")
    with pytest.raises(UnusableInput, match=message):
        office.run(content, day="2026-03-04")
    assert office.run(content, day="2026-03-04", **options).clean


def test_a_profile_reads_a_file_with_no_header(office):
    profile = """
        date_format = "%d/%m/%y"
        zone = "Asia/Tokyo"
        columns = { symbol = 2, side = 3, quantity = 4, price = 5, time = 6, status = 7 }
        where = { 1 = ["U1", "U2"] }
        symbols = { "AAPL US" = "AAPL" }
        words = { buy = ["achat"], cancel = ["annul"] }
    """
    row = "U1,aapl us,Achat,500,10,18/03/26 01:00,"
    assert office.trade("1 B 500 AAPL 10").run(f"{row}\n{row}ANNUL\n{row}\nU3,IBM,?,?,?,?,\n", profile).clean


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("colums = {}", "did you mean columns"),
        ("columns = { cost = 1 }", "no field called 'cost'"),
        ("zone = 'Mars'", "not a time zone"),
    ],
)
def test_a_bad_profile_is_named(office, profile, message):
    with pytest.raises(UnusableInput, match=message):
        office.trade(*FILLS).run(CLEAN, profile)


def test_summary_rows_of_a_flex_report_do_not_count(office):
    text = (
        '"BOF","U1"\n"HEADER","TRNT","Symbol","TradeID","Quantity","TradePrice","LevelOfDetail"\n'
        '"DATA","TRNT","AAPL","","500","10","ORDER"\n"DATA","TRNT","AAPL","77","500","10","EXECUTION"\n'
        '"EOS","TRNT","2","0"\n"EOF"\n'
    )
    assert office.trade("1 B 500 AAPL 10").run(text).clean


def test_an_isin_or_order_book_id_finds_its_symbol(office):
    office.desk = Desk(instruments={"101": Instrument("ERIC B", "SEK", "SE0000108656")})
    office.trade("1 B 500 101 61.5")
    for columns, cells in (
        ("Värdepapper;ISIN", "Ericsson B;se0000108656"),
        ("Symbol", "101"),
        ("Symbol", "eric.b"),
    ):
        assert office.run(f"{columns};Antal;Kurs\n{cells};500;61,5\n").clean


@pytest.mark.parametrize("row", ["13,,Sell,300,9.10", "13,SU", "13"])
def test_a_row_that_lost_its_symbol_is_one_break(office, row):
    verdict = office.trade(*FILLS).run(CLEAN[: CLEAN.index("13,")] + row)
    assert [(row["kind"], row["symbol"], row["line"]) for row in verdict.breaks] == [
        ("unreadable_row", "SUM", 4)
    ]


def test_an_unreadable_row_of_another_symbol_hides_no_execution(office):
    verdict = office.trade(*FILLS).run(CLEAN.replace("SUM,Sell,300", "IBM,Sell,?"))
    assert verdict.kinds == ["unreadable_row", "missing_in_file"]


def test_a_numbered_trade_in_the_symbol_total_is_no_total(office):
    text = "Match,Symbol,Qty,Price\n1,AAPL,500,10\n2,TOTAL,-100,9\n2,Total,400,19\nTOTAL,,400,19\n"
    verdict = office.trade("1 B 500 AAPL 10").run(text)
    assert [(row["kind"], row["line"]) for row in verdict.breaks] == [("missing_in_journal", 3)]


@pytest.mark.parametrize("day", ["2026-03-17", "2026-03-18"])
def test_an_evening_fill_timed_in_utc_is_ours_by_its_trading_day_or_its_utc_date(office, day):
    text = f"Trade Date,Time (UTC),{HEAD}{day},00:30:00,1,AAPL,B,500,10\n"
    assert office.trade("1 B 500 AAPL 10", hour=20.5).run(text).clean
