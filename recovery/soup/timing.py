"""When the Soup client tries which address, and how long it hunts for a gap."""

from ...events.times import MILLISECOND, SECOND

FIRST_WAIT, LONGEST_WAIT = 250 * MILLISECOND, 5 * SECOND
FIRST_REFUSED_WAIT, LONGEST_REFUSED_WAIT = 60 * SECOND, 900 * SECOND
STALE_LOGIN_WAIT = 16 * SECOND
"""A venue ends the login of a client that has died after 15 s of silence."""
FIRST_MIRROR_WAIT, LONGEST_MIRROR_WAIT = 500 * MILLISECOND, 8 * SECOND
BRIEF = SECOND
"""A login that ends sooner must not make us spin."""
RETURNS_IN_VAIN = 3
"""How often we go back to an address that takes the login, tells nothing and hangs up."""


class Rotation:
    """The address that last worked, then each in turn, with a wait after each round."""

    def __init__(self, addresses: list[str]) -> None:
        self._addresses = addresses
        self._index = 0
        self._tried = 0
        self._wait = FIRST_WAIT
        self._refused_wait = FIRST_REFUSED_WAIT
        self._free_at: list[int] = []
        self._rest = self._returns_in_vain = 0
        self.has_returned = False
        """Whether this attempt is a return to the address that has just failed, with others to try."""

    @property
    def address(self) -> str:
        return self._addresses[self._index]

    def logged_in(self, hunting: bool) -> None:
        """While we hunt for a gap a login is no success, so the wait goes on growing."""
        self._wait = self._wait if hunting else FIRST_WAIT
        self._refused_wait = FIRST_REFUSED_WAIT
        self._free_at = []

    def expect_busy_until(self, moment: int) -> None:
        self._free_at = [moment, moment + STALE_LOGIN_WAIT]

    def busy_wait(self, now: int) -> int | None:
        """The wait after a refusal that another's login may explain. None if none can."""
        moment = next((each for each in self._free_at if each > now), None)
        return None if moment is None else min(moment - now, FIRST_REFUSED_WAIT)

    def rest_after(self, replay: int) -> None:
        """An ended session is sent whole at each login, so a long one is asked for less often."""
        self._rest = min(10 * replay, LONGEST_WAIT)

    def come_back(self, worked: bool) -> int:
        """After a cut. Returns the wait before the same address, or the next if this one keeps failing."""
        self._returns_in_vain = 0 if worked else self._returns_in_vain + 1
        if self._returns_in_vain > RETURNS_IN_VAIN:
            return self.move_on(0)
        self._tried, self._wait, self.has_returned = 0, FIRST_WAIT, len(self._addresses) > 1
        return FIRST_WAIT

    def move_on(self, logged_in_for: int) -> int:
        """Returns the wait before the next address."""
        if logged_in_for >= BRIEF:
            self._tried, self._wait = 0, FIRST_WAIT
        self._tried += 1
        self._returns_in_vain, self.has_returned = 0, False
        self._index = (self._index + 1) % len(self._addresses)
        rest, self._rest = self._rest, 0
        if self._tried < len(self._addresses):
            return 0
        wait, self._wait, self._tried = self._wait, min(2 * self._wait, LONGEST_WAIT), 0
        return max(wait, rest)

    def refused(self) -> int:
        """Returns a long wait, because asking again and again can lock the port."""
        wait, self._refused_wait = self._refused_wait, min(2 * self._refused_wait, LONGEST_REFUSED_WAIT)
        return wait


class GapHunt:
    """Deadlines for the first missing number. They start again whenever it moves."""

    def __init__(self, timeout: int) -> None:
        self.first: int | None = None
        self.give_up_at = self.next_mirror_at = 0
        self._timeout = timeout
        self._mirror_wait = FIRST_MIRROR_WAIT

    def follow(self, first: int | None, now: int) -> None:
        if first is None:
            self._mirror_wait = FIRST_MIRROR_WAIT
        elif first != self.first:
            self.give_up_at = now + self._timeout
            self.give_mirror_a_chance(now)
        self.first = first

    def give_mirror_a_chance(self, now: int) -> None:
        self.next_mirror_at = now + self._mirror_wait

    def mirror_failed(self) -> None:
        self._mirror_wait = min(2 * self._mirror_wait, LONGEST_MIRROR_WAIT)

    def postpone(self, pause: int) -> None:
        self.give_up_at += pause
        self.next_mirror_at += pause
