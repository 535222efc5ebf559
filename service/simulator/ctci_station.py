"""One station of the simulated CTCI switch: its numbers, its gaps, and the SUPER functions."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...events.protocols.ctci.inputs import LAST_NUMBER, MAX_TEXT, Input, lines_of, number_after, read_input
from ...events.protocols.ctci.notices import INVALID, REPEATED
from ...events.protocols.ctci.outputs import DEFAULT_PROFILE, TYPE_CODES, Profile
from ...events.protocols.ctci.supers import RETRIEVALS, Super, read_super, retrieval_after
from ...events.times import EASTERN, SECOND

MOST_GAPS = 16
LONGEST_ECHO = MAX_TEXT - 160
"""Leaves room for the header, a reason and both trailer lines."""

Answer = tuple[str, str, list[str]]
"""An originator, a type code and a body."""

_KINDS = {code: kind for kind, code in TYPE_CODES.items()}


@dataclass(frozen=True, slots=True)
class Habits:
    """What differs between stations, or what the specification leaves open."""

    profile: Profile = DEFAULT_PROFILE
    digits: int = 6
    first_retrieval: int = 1
    names_first_original: bool = False
    """Whether the resend of a resend names the first original, and not the resend."""
    records_overflow: bool = False
    """Whether a message that would open over 16 gaps has the first 16 named, or is only refused."""


class _Stored(NamedTuple):
    answer: Answer
    original: int


class SwitchStation:
    def __init__(
        self,
        name: str,
        habits: Habits,
        clock: Callable[[], int],
        application: Callable[[Input], list[Answer]],
    ) -> None:
        self.name = name
        self.queue: deque[bytes] = deque()
        self.sequence = 0
        """Of the last output."""
        self.retrieval = habits.first_retrieval - 1
        self.expected: int | None = 1
        """None takes any number next."""
        self.gaps: list[int] = []
        self.checking = True
        self.retrieved = 0
        self._habits = habits
        self._clock = clock
        self._application = application
        self._stored: dict[int, _Stored] = {}

    def emit(self, answer: Answer, resend_of: int | None = None, duplicate: bool = False) -> None:
        self.sequence, self.retrieval = number_after(self.sequence), retrieval_after(self.retrieval, 1)
        self._stored[self.retrieval] = _Stored(answer, resend_of or self.retrieval)
        remarks = ([f"RSND {self._reference(resend_of)}"] if resend_of else []) + ["PD"] * duplicate
        profile = self._habits.profile
        lines = [self._header(answer), *answer[2]]
        if "retrieval" in profile.trailer:
            moment = datetime.fromtimestamp(self._clock() // SECOND, ZoneInfo(EASTERN))
            lines.append(f"{moment:%H%M%S%d%m%y} {self._reference(self.retrieval)}")
        if remarks and "resend" in profile.trailer:
            lines.append(" ".join(remarks))
        self.queue.append("\r\n".join(lines).encode("latin-1"))

    def take(self, text: bytes) -> None:
        try:
            message = read_input(lines_of(text))
        except ValueError:
            self._reject("FORMAT ERROR", text)
            return
        if message.category == "SUPER":
            self._take_super(message, text)
        elif (refusal := self._check_number(message.number)) is not None:
            self._reject(refusal, text)
        elif message.category != "ADMIN":
            for answer in self._application(message):
                self.emit(answer)
        elif message.destination == self.name:
            self.emit((self.name, "A", _fitted(message.body)))
        else:
            self._reject("DESTINATION INVALID", text)

    def _check_number(self, number: int | None) -> str | None:
        if not self.checking:
            return None
        if not number:
            return INVALID
        if number in self.gaps:
            self.gaps.remove(number)
            return None
        skipped = list(range(self.expected or number, number))
        if number < (self.expected or number):
            return REPEATED
        room = MOST_GAPS - len(self.gaps)
        if room and len(skipped) > room and self._habits.records_overflow:
            self._open_gaps(skipped[:room])
            self.expected = skipped[room]
        if not room or len(skipped) > room:
            return INVALID
        self._open_gaps(skipped)
        self._use_up(number)
        return None

    def _open_gaps(self, numbers: list[int]) -> None:
        if numbers:
            self.gaps += numbers
            rows = [" ".join(f"{n:04d}" for n in numbers[at : at + 4]) for at in range(0, len(numbers), 4)]
            self.emit(("SWITCH", "P", ["STATUS", "NUMBER GAP", *rows]))

    def _use_up(self, number: int) -> None:
        self.expected = number_after(number)
        if number == LAST_NUMBER:
            self.gaps.clear()

    def _take_super(self, message: Input, text: bytes) -> None:
        try:
            request = read_super(message.body)
        except ValueError:
            request = None
        erases = request is not None and request.function in ("reset_order_seq", "revert_to_seq_1")
        if len(self.gaps) >= MOST_GAPS and not erases:
            self._reject(INVALID, text)
            return
        if self.expected is not None:
            self._use_up(self.expected)
        if request is None:
            self._status(["SUPER MSG RECEIVED", "INVALID FUNCTION"], text)
            return
        if request.function in RETRIEVALS:
            self._retrieve(request)
        else:
            self._carry_out(request)
        self.emit(("SWITCH", "S", ["STATUS", "SUPER MSG PROCESSED"]))

    def _retrieve(self, request: Super) -> None:
        last_ones = [retrieval_after(self.retrieval, -back) for back in reversed(range(request.count or 1))]
        for number in request.retrieval_numbers() or last_ones:
            if stored := self._stored.get(number):
                self.retrieved += 1
                self.emit(stored.answer, stored.original if self._habits.names_first_original else number)

    def _carry_out(self, request: Super) -> None:
        match request.function:
            case "good_night":
                self.queue.clear()
            case "suspend_seq_check":
                self.checking = False
            case "allow_seq_check":
                self.checking, self.expected = True, None
            case "reset_order_seq":
                self.gaps, self.expected = [], request.sequence
            case "revert_to_seq_1":
                self.gaps, self.expected, self.sequence = [], 1, 0
            case "restart_last_rcvd":
                self.sequence = request.sequence or 0

    def _reject(self, reason: str, text: bytes) -> None:
        self._status([f"REJ-{reason}"], text)

    def _status(self, lines: list[str], echoed: bytes) -> None:
        self.emit(("SWITCH", "S", ["STATUS", *lines, *_fitted(lines_of(echoed))]))

    def _header(self, answer: Answer) -> str:
        profile = self._habits.profile
        fields = {
            "destination": self.name,
            "originator": answer[0],
            "sequence": f"{self.sequence:04d}",
            "type": profile.type_codes.get(_KINDS[answer[1]], answer[1]),
        }
        return profile.separator.join(fields[name] for name in profile.header)

    def _reference(self, retrieval: int) -> str:
        return f"{self.name}/{f'{retrieval:06d}'[-self._habits.digits :]}"


def _fitted(echo: list[str]) -> list[str]:
    return echo if len("\r\n".join(echo)) <= LONGEST_ECHO else ["-->"]
