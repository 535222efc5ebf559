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
from ...events.protocols.ctci.supers import LAST_RETRIEVAL, RETRIEVALS, Super, read_super
from ...events.times import EASTERN, SECOND

MOST_GAPS = 16
LONGEST_ECHO = MAX_TEXT - 160
"""Leaves room for the header, a reason and both trailer lines."""

Answer = tuple[str, str, list[str]]
"""An originator, a type code and a body."""

_PROCESSED: Answer = ("SWITCH", "S", ["STATUS", "SUPER MSG PROCESSED"])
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
    wraps_to: int = 1
    """The retrieval number after 65535."""
    resend_keeps_number: bool = False
    """Whether a resend bears its original's retrieval number."""
    checks_input: bool = True
    acknowledges_first: bool = False
    """Whether a retrieval's acknowledgement comes before its resends, and tells when there are none."""
    retrievals_run_on: bool = False
    """From one day to the next; then the earlier day's messages can be retrieved too."""
    sequence_runs_on: bool = False
    address: str | None = None
    """Where an ADMIN message must go to come back, if not to the station's id."""


class Stored(NamedTuple):
    answer: Answer
    original: int
    marks: list[str]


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
        self.checking = habits.checks_input
        self.retrieved = 0
        self.held: list[bytes] | None = None
        """Its output, between GOOD NIGHT and GOOD MORNING."""
        self._habits = habits
        self._clock = clock
        self._application = application
        self.stored: dict[int, Stored] = {}
        """What can be retrieved, by retrieval number."""

    @property
    def output(self) -> deque[bytes] | list[bytes]:
        """Where its next message goes."""
        return self.queue if self.held is None else self.held

    def start_day(self) -> None:
        self.expected, self.gaps, self.checking = 1, [], self._habits.checks_input
        if not self._habits.sequence_runs_on:
            self.sequence = 0
        if not self._habits.retrievals_run_on:
            self.retrieval, self.stored = 0, {}

    def close(self) -> None:
        self.held = self.held or []

    def emit(
        self,
        answer: Answer,
        resend_of: int | None = None,
        duplicate: bool = False,
        rerouted_from: str | None = None,
        time: int | None = None,
    ) -> None:
        """`time` is the trailer's, for a message that has waited in the queue."""
        marks = ([rerouted_from] if rerouted_from else []) + ["PD"] * duplicate
        self._send(answer, resend_of, marks, time)

    def _send(self, answer: Answer, resend_of: int | None, marks: list[str], time: int | None = None) -> None:
        self.sequence, retrieval = number_after(self.sequence), resend_of
        if retrieval is None or not self._habits.resend_keeps_number:
            retrieval = self.retrieval = self._after(self.retrieval, 1)
            self.stored[retrieval] = Stored(answer, retrieval if resend_of is None else resend_of, marks)
        remarks = marks if resend_of is None else [f"RSND {self._reference(resend_of)}", *marks]
        profile = self._habits.profile
        lines = [self._header(answer), *answer[2]]
        if "retrieval" in profile.trailer:
            moment = datetime.fromtimestamp((time or self._clock()) // SECOND, ZoneInfo(EASTERN))
            lines.append(f"{moment:%H%M%S%d%m%y} {self._reference(retrieval)}")
        if remarks and "resend" in profile.trailer:
            lines.append(" ".join(remarks))
        self.output.append("\r\n".join(lines).encode("latin-1"))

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
        elif message.destination == (self._habits.address or self.name):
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
            self._retrieve(request, text)
            return
        self._carry_out(request)
        self.emit(_PROCESSED)
        if request.function == "good_night":
            self.close()

    def _retrieve(self, request: Super, text: bytes) -> None:
        last_ones = [self._after(self.retrieval, -back) for back in reversed(range(request.count or 1))]
        numbers = request.retrieval_numbers(self._after) or last_ones
        found = [(number, stored) for number in numbers if (stored := self.stored.get(number))]
        if self._habits.acknowledges_first and found:
            self.emit(_PROCESSED)
        elif self._habits.acknowledges_first:
            self._status(["SUPER MSG RECEIVED", "NO SUCH MESSAGE"], text)
        for number, stored in found:
            self.retrieved += 1
            named = stored.original if self._habits.names_first_original else number
            self._send(stored.answer, named, stored.marks)
        if not self._habits.acknowledges_first:
            self.emit(_PROCESSED)

    def _after(self, retrieval: int, steps: int) -> int:
        lowest = self._habits.wraps_to
        return (retrieval + steps - lowest) % (LAST_RETRIEVAL + 1 - lowest) + lowest

    def _carry_out(self, request: Super) -> None:
        match request.function:
            case "good_morning":
                self.queue.extend(self.held or ())
                self.held = None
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
