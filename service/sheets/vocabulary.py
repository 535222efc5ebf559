"""The column names that several kinds of table share. See `Names`."""

SYMBOL = (
    "symbol ticker tickersymbol sym stock stocksymbol securitysymbol symbolticker kortnamn",
    "instrument security isin isincode securityid instrumentid orderbook orderbookid vardepapper verdipapir"
    " vaerdipapirer arvopaperi",
)
FIRM = ("firm mpid firmid member participant",)
CURRENCY = ("currency ccy curr cur currencycode currencyprimary tradingcurrency valuta valuutta",)
