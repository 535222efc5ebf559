"""A venue, a journal and the `run` processes that record it, and a way to run such tests side by side."""

import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import msgspec

from ordertrail.events.fold import views
from ordertrail.recovery.replay import load_day, resume
from ordertrail.service.errors import UnusableInput
from ordertrail.service.journals import open_journal
from ordertrail.service.journals.kafka_settings import KafkaSettings
from ordertrail.service.simulator import compare
from tests.support.processes import free_port, ordertrail, running, wait_until
from tests.support.venue import Venue, write_config

from .journals import published_events
from .relay import Relay

CANNOT_WRITE = "the journal cannot be written"
RECORDING = '"recording"'
AT_ONCE = 6


class Service:
    def __init__(self, process, log, http=None):
        self.process, self.log, self.http = process, log, http

    def says(self, text, times=1):
        def said():
            assert self.process.poll() is None, self.log.read_text()
            return self.said(text) >= times

        wait_until(said, f"{text!r} in {self.log}")
        return self

    def said(self, text):
        return self.log.read_text().count(text)

    def readiness(self):
        return self.http.get("/readyz", params={"standby": "ok"}).json()

    def becomes_ready(self, role):
        wanted = {"ready": True, "role": role, "problem": None}
        wait_until(lambda: self.readiness() == wanted, f"a ready {role} in {self.log}")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log.read_text()
        assert "Traceback" not in self.log.read_text()

    def megabytes(self):
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.process.pid)])) / 1024


class Site(ExitStack):
    """It reads the journal in this process, as starting a command for each look is slow."""

    def __init__(self, servers, folder):
        super().__init__()
        self.folder = folder
        self.venue = self.enter_context(Venue())
        self.move_to(f"kafka://{servers}/test-{uuid.uuid4().hex[:12]}")

    def move_to(self, location):
        self.location = location
        self._journal = self.enter_context(open_journal(location))

    def open(self, relay=None, write=False, **settings):
        location = (relay or self).location
        return self.enter_context(open_journal(location, write=write, kafka=KafkaSettings(**settings)))

    def relay(self):
        return self.enter_context(Relay(self.location))

    def start(self, name, relay=None, env=None, top=None, others=None, **kafka):
        listen, log = f"127.0.0.1:{free_port()}", self.folder / f"{name}.log"
        config = write_config(
            self.folder,
            {self.venue.name: self.venue.settings(), **(others or {})},
            file_name=f"{name}.toml",
            journal=(relay or self).location,
            listen=listen,
            kafka={"snapshot_folder": f"{name}-snapshots", **kafka},
            **top or {},
        )
        process = self.enter_context(running("run", config, log=log, env=self.venue.env | (env or {})))
        http = self.enter_context(httpx.Client(base_url=f"http://{listen}", timeout=90, trust_env=False))
        return Service(process, log, http)

    def catalog(self):
        return self._journal.catalog()

    def rows(self, kind):
        catalog = self.catalog()
        if not catalog.days:
            return []
        books = load_day(self._journal, catalog, catalog.latest_day())
        return msgspec.to_builtins(list(getattr(views, f"{kind}_rows")(books)))

    def events(self):
        fold, _ = resume(self._journal, None, None)
        return msgspec.to_builtins([event for events in fold.events(fold.catalog.head) for event in events])

    def record(self, count):
        total, seen = self.venue.release(count), None

        def recorded():
            nonlocal seen
            # The journal may not exist yet.
            with suppress(UnusableInput):
                before, seen = seen, self.catalog()
                return seen != before and [row["messages"] for row in self.rows("session")] == [total]

        wait_until(recorded, f"{total} messages in the journal of {self.folder}")

    def alerts(self, kind):
        return [row for row in self.rows("alert") if row["kind"] == kind]

    def assert_books_are_the_venues(self):
        books = self.venue.books
        assert list(compare.order_differences(books.order_rows(), self.rows("order"))) == []
        assert list(compare.execution_differences(books.execution_rows(), self.rows("execution"))) == []
        ordertrail("verify", "--journal", self.location, env=self._snapshots_of("primary"))

    def assert_recorded_exactly_once(self):
        self.assert_books_are_the_venues()
        events = self.events()

        def published():
            found = published_events(self.location)
            return found if len(found) >= len(events) else None

        assert wait_until(published, "the last events") == events

    def _snapshots_of(self, name):
        return {"ORDERTRAIL_KAFKA_SNAPSHOT_FOLDER": str(self.folder / f"{name}-snapshots")}


class SideBySide:
    """Runs the chosen stories of a module on threads, since each mostly waits. A story takes a `Site`."""

    def __init__(self, stories, servers, make_folder):
        def tell(story, folder):
            with Site(servers, folder) as site:
                story(site)

        self._pool = ThreadPoolExecutor(AT_ONCE)
        self._outcomes = {each: self._pool.submit(tell, each, make_folder(each.__name__)) for each in stories}

    def wait_for(self, story):
        self._outcomes[story].result()

    def close(self):
        self._pool.shutdown(cancel_futures=True)
