"""What the simulated venues trade. The prices are made up."""

from decimal import Decimal
from typing import NamedTuple


class Listing(NamedTuple):
    symbol: str
    price: Decimal
    currency: str = "USD"
    order_book: str = ""


US = (
    Listing("AAPL", Decimal("231.40")),
    Listing("MSFT", Decimal("415.10")),
    Listing("NVDA", Decimal("138.25")),
    Listing("AMZN", Decimal("204.70")),
    Listing("INTC", Decimal("23.85")),
    Listing("CSCO", Decimal("59.30")),
)
NORDIC = (
    Listing("ERIC B", Decimal("84.20"), "SEK", "101"),
    Listing("VOLV B", Decimal("281.50"), "SEK", "366"),
    Listing("NOKIA", Decimal("4.35"), "EUR", "24311"),
)
