import pytest

from ordertrail.events.journal.records import Instrument, OpeningPosition
from ordertrail.service.errors import UnusableInput
from ordertrail.service.sheets.numbers import read_id, read_money
from ordertrail.service.sheets.reference_tables import read_instruments, read_marks, read_opening_positions


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_instruments(saved, encoding):
    text = "Stockholm\r\n\r\nCurrency;ISIN;Symbol;Order Book ID\r\n"
    text += "sek;SE0005999836;ÅF B;0101\r\n;;NOKIA;24 311\r\n"
    assert read_instruments(saved(text, encoding)) == {
        "101": Instrument("ÅF B", "SEK", "SE0005999836"),
        "24311": Instrument("NOKIA"),
    }


@pytest.mark.parametrize(
    "text",
    [
        "firm,symbol,net,avg_cost\nABCD,AAPL,-1500,10.125\n",
        "Firm;Ticker;Position;Average Cost\nabcd;aapl;-1.500;10,125\nTotal;;-1.500;\n",
        'MPID,Symbol,Side,Shares,Avg Price,Currency\nABCD,AAPL,Short,"1,500",$10.125,usd\n',
    ],
)
def test_opening_positions(saved, text):
    currency = "USD" if "Currency" in text else None
    assert read_opening_positions(saved(text)) == [
        OpeningPosition("ABCD", "AAPL", currency, -1500, 10_125_000)
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,2\nB,x,2", "line 3: net 'x' is not a number"),
        ("A,1.5,2", "line 2: net '1.5' is not a whole number"),
        ("A,1,2\na,1,2", "line 3: 'a' clashes with line 2"),
        ("A,1,500,2.5", "line 2: the row has 4 cells"),
        ("A,1,", "line 2: cost is empty"),
        ("A,1,2\nB,-5,0.00", "line 3: cost is 0, so closing these shares"),
        ("A,1,N/A", "line 2: cost is empty, so closing these shares"),
        ("A,2.000,7", "line 2: the mark in '2.000' may be for decimals or for thousands"),
        ('A,2,"7,125"', "line 2: the mark in '7,125'"),
    ],
)
def test_a_bad_opening_position_is_refused_with_its_line(saved, rows, message):
    with pytest.raises(UnusableInput, match=message):
        read_opening_positions(saved(f"symbol,net,cost\n{rows}\n"))


def test_a_flat_opening_position_needs_no_cost(saved):
    assert [each.net for each in read_opening_positions(saved("symbol,net,cost\nA,0,\nB,0,0\n"))] == [0, 0]


@pytest.mark.parametrize(
    "text",
    [
        "symbol,price\naapl,231.5\nBRK.A,700000.0125\nAAPL,231.50\n",
        'Closes\n\nTicker,Open,Last,Closing Price\nAAPL,1,2,$231.50\nBRK.A,1,2,"$700,000.0125"\n',
        "Symbol;Close;Mark\nAAPL;1;231,5\nBRK.A;1;700 000,0125\n",
        "Last\tSymbol\n231.5\tAAPL\n700000.0125\tBRK.A\n",
    ],
)
def test_marks(saved, text):
    assert read_marks(saved(text)) == {"AAPL": 231_500_000, "BRK.A": 700_000_012_500}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,0", "line 2: the price '0' is not above 0"),
        ("A,-1", "line 2: the price '-1' is not above 0"),
        ("A,", "line 2: close is empty"),
        (",5", "line 2: the symbol is empty"),
        ("A,1\na,2", "line 3: 'a' clashes with line 2"),
    ],
)
def test_a_bad_mark_is_refused_with_its_line(saved, rows, message):
    with pytest.raises(UnusableInput, match=message):
        read_marks(saved(f"symbol,close\n{rows}\n"))


def test_an_opening_and_a_closing_position_that_differ_are_refused(saved):
    with pytest.raises(UnusableInput, match="two net columns, 'Opening Qty' and 'Closing Qty'"):
        read_opening_positions(saved("Symbol,Opening Qty,Closing Qty,Cost\nA,1,2,3\n"))


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("cell", ["1 410,125", "1 410.125", "1.410,125", "1,410.125", "1'410.125"])
def test_a_mark_after_another_kind_of_mark_is_decimal(cell, mark):
    assert read_money(cell, mark) == 1_410_125_000


def test_a_symbol_in_an_unknown_code_page_is_refused(saved):
    with pytest.raises(UnusableInput, match="not UTF-8"):
        read_instruments(saved("order book id,symbol\n1,Газпром\n", "cp1251"))


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "1_000", "1,2,3", "1.2.3", "12 34", "--1", "(1", "1e99", "5%", "."]
)
def test_what_is_no_number_is_not_read_as_one(cell):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        read_money(cell, ".")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("007", "7"),
        ("7.0", "7"),
        ("1,000", "1000"),
        ("1.234E+03", "1234"),
        ("1.23457E+11", None),
        ("00E123", "00E123"),
    ],
)
def test_ids_that_a_spreadsheet_changed(cell, expected):
    assert read_id(cell) == expected
