"""A simulated venue on loopback, on a thread of its own. Nothing happens until the test asks."""

import asyncio
import json
import threading
from pathlib import Path

from ordertrail.service.simulator import compare, files
from ordertrail.service.simulator.clocks import counting_clock
from ordertrail.service.simulator.config import ENVIRONMENT, config_text
from ordertrail.service.simulator.server import Server
from ordertrail.service.simulator.soup import SoupPort
from tests.support.processes import ordertrail, rows, wait_until


class Venue:
    """Use it in a `with`. It starts with one message, Start of Day."""

    env = ENVIRONMENT

    def __init__(self, protocol="ouch-4.2", *, name="port", mirrors=1, clock=None, **options):
        """`options` are seed, firm and transport."""
        self.name = name
        self.port = SoupPort(protocol, "DAY1", clock or counting_clock(), mirrors=mirrors, **options)
        self._server = Server(self.port.connect, "127.0.0.1", [0] * mirrors)

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def do(self, function, *arguments):
        """Runs it on the venue's thread, and sends whatever it made the venue say."""

        async def call():
            result = function(*arguments)
            self._server.flush()
            return await result if asyncio.iscoroutine(result) else result

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result()

    def release(self, count):
        """Exactly this many more messages, whether or not anyone listens. Returns the total."""
        self.do(self.port.release, count)
        return len(self.messages)

    def cut(self, mirror=None):
        return self.do(self._server.cut, mirror)

    def stop(self, mirror=None):
        self.do(self._server.stop, mirror)

    def start(self, mirror=None):
        self.do(self._server.start, mirror)

    def end_day(self):
        """Cancels what is open, says End of Day, and breaks one trade. Returns the total."""
        self.do(self.port.end_day)
        return len(self.messages)

    def end_session(self):
        self.do(self.port.end_session)
        return len(self.messages)

    def next_session(self):
        self.do(self.port.start_session, f"DAY{len(self.port.markets) + 1}", counting_clock())

    @property
    def addresses(self):
        return self._server.addresses()

    @property
    def messages(self):
        return self.port.market.messages

    @property
    def received(self):
        return self.port.received

    @property
    def logins(self):
        return self.port.logins

    @property
    def books(self):
        return self.port.books

    def settings(self, **more):
        return self.port.settings(self.addresses) | more

    def write_config(self, folder, *, session=None, **top):
        return write_config(folder, {self.name: self.settings(**session or {})}, **top)

    def write_stream(self, path):
        Path(path).write_bytes(files.stream_of(self.port))
        return path

    def write_clearing_file(self, path):
        files.write_clearing_file(Path(path), self.books.execution_rows())
        return path

    def wait_until_recorded(self, journal, env=None):
        def recorded():
            # The journal may not exist yet.
            result = ordertrail("sessions", "--journal", journal, "--format", "jsonl", env=env, status=None)
            sessions = map(json.loads, result.stdout.splitlines())
            wanted = (self.name, self.port.market.id, len(self.messages))
            return wanted in [(row["session"], row["venue_session"], row["messages"]) for row in sessions]

        wait_until(recorded, f"{len(self.messages)} messages of {self.name} in the journal")

    def differences(self, journal, env=None):
        """Between the live venue session and the journal's books. Give each venue its own firm."""

        def ours(kind, **wanted):
            return [row for row in rows(kind, journal, env=env) if wanted.items() <= row.items()]

        here = {"session": self.name, "venue_session": self.port.market.id}
        books = self.books
        return [
            *compare.order_differences(books.order_rows(), ours("orders", **here)),
            *compare.execution_differences(books.execution_rows(), ours("executions", **here)),
            *compare.position_differences(books.position_rows(), ours("positions", firm=self.port.firm)),
        ]


def write_config(folder, sessions, *, file_name="ordertrail.toml", journal="ordertrail.db", **top):
    """`sessions` maps each name to its `Venue.settings()`. A nested dictionary becomes a table."""
    path = Path(folder) / file_name
    path.write_text(config_text({"journal": str(journal), **top, "sessions": sessions}))
    return path
