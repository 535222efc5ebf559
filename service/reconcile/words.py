"""The words by which a table gives a trade's side, and marks a cancel or a correction."""

import re

from ...events.memo import Memo
from ...events.reconcile.trades import Amendment
from ...events.state.model import Side
from ..sheets.decoding import plain
from .profile import Profile

PLAIN_CANCELS = frozenset(("cancel", "canceled", "cancelled", "cxl", "bust", "busted", "broken", "reversal"))

_SIDES: dict[Side, str] = {
    "buy": "buy b bot bought buys by bl bc btc bto purchase long buylong cover buycover buytocover buytoopen"
    " buytoclose 1 kop kopt kob kobt kjop kjopt osto kaup kauf",
    "sell": "sell s sl sld sold sells sale selllong longsale selltoclose stc 2"
    " salj sald salt saelg solgt salg myynti sala verkauf",
    "sell_short": "short ss t sh sht shrt sshort sellshort shortsell shortsale soldshort selltoopen 5",
    "sell_short_exempt": "e sx se sse ssx shortexempt sellshortexempt shortsellexempt shortsaleexempt 6",
}
_AMENDMENTS: dict[Amendment, str] = {
    "cancel": "cancel cancellation cxl ca can canc cncl x xcl bust break reversal reverse rev delete"
    " makulering storno",
    "void": "canceled cancelled cxld busted broken void voided reversed deleted rejected makulerad storniert",
    "correct": "correct correction corrected co corr amend amended amendment",
}
_AMENDMENT_IN_SIDE = re.compile(r"\b(cancel\w*|cxld?|ca|bust\w*|reversal|co|correct\w*)\b", re.IGNORECASE)
_SIDE_IN_PHRASE = re.compile(
    r"(?:(?:you|market|limit|stop|stock|long|short)\W+)?"
    r"(?:(?P<buy>buy|bought|bot|purchased?|köpt?|kjøpt?|købt?)"
    r"|sell|sold|sld|sale|sälj|sålt|solgt)(?![^\W_])",
    re.IGNORECASE,
)
_AMENDMENT_IN_PHRASE = re.compile(
    r"\b(cancel\w*|cxld?|bust(ed)?|revers(al|ed)|correct(ed|ion))\b", re.IGNORECASE
)
_LIKE_AN_AMENDMENT = re.compile("cancel|cxl|bust|revers|void|^c$")
_YES = frozenset(("y", "yes", "true", "t", "1", "x", "ja"))
_NO = frozenset(("", "n", "no", "false", "f", "0", "nej", "na", "none", "null"))


class Words:
    def __init__(self, profile: Profile) -> None:
        own = {plain(word): meaning for meaning, words in profile.words.items() for word in words}
        self._sides = {word: side for side, words in _SIDES.items() for word in words.split()}
        self._amendments: dict[str, Amendment | None] = {
            w: amendment for amendment, words in _AMENDMENTS.items() for w in words.split()
        }
        for word, meaning in own.items():
            if meaning == "buy" or meaning == "sell":
                self._sides[word] = meaning
            else:
                self._amendments[word] = None if meaning == "trade" else meaning
        self.sides: Memo[str, tuple[Side | None, Amendment | None]] = Memo(self._side)
        """A side's cell may hold an amendment too, as in `BUY (Ca.)`."""
        self.statuses: Memo[str, Amendment | None] = Memo(self._status)
        """Raises ValueError for one that may or may not cancel."""
        self.comments: Memo[str, Amendment | None] = Memo(self._comment)
        self.flags: Memo[str, Amendment | None] = Memo(self._flag)

    def buys(self, cell: str) -> bool | None:
        side = self.sides[cell][0]
        return None if side is None else side == "buy"

    def _side(self, cell: str) -> tuple[Side | None, Amendment | None]:
        if (word := plain(cell.removesuffix(".0"))) in self._sides:
            return self._sides[word], None
        if cell in ("+", "-"):
            return "buy" if cell == "+" else "sell", None
        amending = _AMENDMENT_IN_SIDE.search(cell)
        side = self._sides.get(plain(_AMENDMENT_IN_SIDE.sub("", cell)))
        if side is None and (phrase := _SIDE_IN_PHRASE.match(cell)):
            # A phrase may go on with a company's name, in which Co corrects nothing.
            amending = _AMENDMENT_IN_PHRASE.search(cell)
            return "buy" if phrase["buy"] else "sell", self._comment(amending[0]) if amending else None
        return side, self._comment(amending[0] if amending else cell)

    def _status(self, cell: str) -> Amendment | None:
        amendment = self._comment(cell) or (self.sides[cell][1] if self.sides[cell][0] else None)
        if (
            amendment is None
            and plain(cell) not in self._amendments
            and _LIKE_AN_AMENDMENT.search(plain(cell))
        ):
            raise ValueError(
                f"{cell[:40]!r} may or may not cancel a trade; list it under [words] in a --profile"
            )
        return amendment

    def _comment(self, cell: str) -> Amendment | None:
        """Only a cell that is an amendment, or lists one among its codes."""
        codes = (plain(code) for code in cell.split(";"))
        amendments = (
            self._amendments.get(code, self._amendments.get(re.sub("trade|fill|exec(ution)?", "", code)))
            for code in codes
        )
        return next(filter(None, amendments), None)

    def _flag(self, cell: str) -> Amendment | None:
        """For a column such as `Cancelled`, which holds a yes or a date."""
        word = plain(cell.removesuffix(".0"))
        if word in _NO:
            return None
        return "void" if word in _YES or word == "c" or word[:1].isdigit() else self._status(cell)
