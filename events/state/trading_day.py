"""What all the sessions of one trading day share: fills, positions and risk."""

from msgspec import Struct

from ..journal.records import OpeningPosition
from .model import Execution, Position
from .risk import Account, Risk
from .valuation import Valuation


class TradingDayState(Struct):
    day: str
    positions: list[Position] = []
    executions: list[Execution] = []
    """In the order of folding."""
    opening: list[OpeningPosition] = []
    accounts: list[Account] = []
    halted: list[str] = []
    """The ports that may send nothing but cancels."""


class TradingDay:
    def __init__(self, state: TradingDayState) -> None:
        self.state = state
        self.day = state.day
        self.positions = state.positions
        self.executions = state.executions
        self.risk = Risk(state.accounts, state.positions)
        self.valuation = Valuation(state.positions, state.executions)
        self._positions = {(p.firm, p.symbol, p.currency): p for p in state.positions}

    def position(self, firm: str | None, symbol: str | None, currency: str | None) -> Position:
        position = self._positions.get((firm, symbol, currency))
        if position is None:
            position = Position(len(self.positions), firm, symbol, currency)
            self.risk.watch(position)
            self.positions.append(position)
            self._positions[firm, symbol, currency] = position
        return position

    def set_halt(self, session: str, halted: bool) -> bool:
        """Tells whether that is a change."""
        before = self.state.halted
        self.state.halted = sorted({*before, session} if halted else {*before} - {session})
        return self.state.halted != before

    def set_opening(self, openings: list[OpeningPosition], more: bool) -> None:
        if not more:
            self.state.opening = []
            for position in self.positions:
                position.opening_net = position.opening_price = 0
                position.revision += 1
        self.state.opening += openings
        for opening in openings:
            position = self.position(opening.firm, opening.symbol, opening.currency)
            position.opening_net, position.opening_price = opening.net, opening.avg_cost
            position.revision += 1
