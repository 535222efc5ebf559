"""What all the sessions of one trading day share: fills, positions and risk."""

from msgspec import Struct, field

from .model import Execution, Position
from .openings import Openings, OpeningState
from .risk import Account, Risk
from .valuation import Valuation


class TradingDayState(Struct):
    day: str
    positions: list[Position] = []
    executions: list[Execution] = []
    """In the order of folding."""
    opening: OpeningState = field(default_factory=OpeningState)
    marks: dict[str, int] = {}
    accounts: list[Account] = []
    firms_without_limits: list[str | None] = []
    """Those that an alert has told of."""
    halted: list[str] = []
    """The ports that may send nothing but cancels."""


class TradingDay:
    def __init__(self, state: TradingDayState) -> None:
        self.state = state
        self.day = state.day
        self.positions = state.positions
        self.executions = state.executions
        self.risk = Risk(state.accounts, state.positions, state.firms_without_limits)
        self.valuation = Valuation(state.positions, state.executions)
        self._positions = {(p.firm, p.symbol, p.currency): p for p in state.positions}
        self.openings = Openings(state.opening, state.positions, self._position)

    def position(self, firm: str | None, symbol: str | None, currency: str | None) -> Position:
        """For an order or a fill."""
        position = self._position(firm, symbol, currency)
        if not position.is_traded:
            position.is_traded = True
            self.openings.traded(position)
        return position

    def set_halt(self, session: str, halted: bool) -> bool:
        """Tells whether that is a change."""
        before = self.state.halted
        self.state.halted = sorted({*before, session} if halted else {*before} - {session})
        return self.state.halted != before

    def _position(self, firm: str | None, symbol: str | None, currency: str | None) -> Position:
        position = self._positions.get((firm, symbol, currency))
        if position is None:
            position = Position(len(self.positions), firm, symbol, currency)
            self.risk.watch(position)
            self.openings.add(position)
            self.positions.append(position)
            self._positions[firm, symbol, currency] = position
        return position
