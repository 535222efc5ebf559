"""One TCP connection: bytes come late, in any pieces, and may stop at any byte."""

from ordertrail.events.times import HOUR


class Line:
    def __init__(self, chance, port, address):
        self.reading = True
        self._chance = chance
        self._port = port
        self._address = address
        self._venue = None
        self._up = self._down = b""
        self._last_step = chance.now.steady
        self._dead = False
        self._reset = False
        """Whether our end is told that the line is dead."""

    def write(self, data):
        self._up += data

    def abandon(self):
        """Our end is gone. Some of what it wrote may still get there."""
        if self._venue is not None and not self._dead:
            self._hand_up(self._piece(self._up, cut=self._chance.maybe(0.5)))

    def step(self, machine):
        """Tells `machine` what happens, and returns False once the line is lost."""
        chance = self._chance
        if chance.now.steady - self._last_step > HOUR:
            # The clock was moved on through a night, which no line outlasts.
            self._dead = self._reset = True
        self._last_step = chance.now.steady
        if self._dead:
            return not self._reset or self._lose(machine, "reset")
        if self._venue is None:
            return self._open(machine)
        if chance.fault("slow network", 0.1):
            return True
        if chance.fault("silent line", 0.004):
            self._dead = True
            return True
        cut = chance.fault("cut at any byte", 0.03)
        self._hand_up(self._piece(self._up, cut))
        while data := self._venue.output(chance.now.steady):
            self._down += data
        if self.reading and (size := self._piece(self._down, cut)):
            data, self._down = self._down[:size], self._down[size:]
            machine.received(data, chance.now)
        if cut or (self._venue.closed and not self._down):
            self._dead = self._reset = True
        return True

    def _open(self, machine):
        chance = self._chance
        if chance.fault("refused connection", 0.15):
            return self._lose(machine, "refused")
        if chance.fault("unanswered connection", 0.03):
            self._dead = True
        else:
            self._venue = self._port.connect(self._address)
            machine.connected(chance.now)
        return True

    def _piece(self, data, cut):
        whole = not data or not (cut or self._chance.fault("split packet", 0.15))
        return len(data) if whole else self._chance.randint(0, len(data))

    def _hand_up(self, size):
        data, self._up = self._up[:size], self._up[size:]
        if data:
            self._venue.received(data, self._chance.now.steady)
            self._port.check_inbound()

    def _lose(self, machine, reason):
        machine.connection_lost(reason, self._chance.now)
        return False
