"""`run` against venues that share no code with ours."""

import asyncio
import socket
import sqlite3
import struct
import threading
import time
from contextlib import closing

from nasdaq_protocols import soup

from ordertrail.recovery.recorder import BACKLOG_BYTES
from tests.support.ouch import accepted, executed, replaced, system
from tests.support.processes import ordertrail, rows, running, wait_until
from tests.support.venue import write_config

ENVIRONMENT = {"PORT_PASSWORD": "secret"}


def config_for(folder, port):
    settings = {"protocol": "ouch-4.2", "username": "USER01", "password_env": "PORT_PASSWORD"}
    return write_config(folder, {"port": settings | {"addresses": [f"127.0.0.1:{port}"]}})


def session_row(journal):
    listed = ordertrail("sessions", "--journal", journal, status=None).returncode == 0
    return next(iter(rows("sessions", journal)), {}) if listed else {}


async def test_a_day_is_recorded_from_nasdaqs_own_server_across_a_cut(tmp_path):
    day = [system("S")]
    for n in range(100):
        day += [accepted(f"A{n}", shares=500), executed(f"A{n}", 100, "10", 2 * n)]
        day += [replaced(f"A{n}", f"B{n}", shares=400), executed(f"B{n}", 400, "10", 2 * n + 1)]
    logins, tasks = [], []

    class NasdaqVenue(soup.SoupServerSession):
        async def on_login(self, request):
            logins.append((request.user, request.password, request.session, int(request.sequence)))
            self.sequence = int(request.sequence)
            tasks.append(asyncio.create_task(self.play(self.sequence)))
            return soup.LoginAccepted("NASDAQ1", self.sequence)

        async def on_unsequenced(self, message):
            raise AssertionError(message)

        async def play(self, first):
            for message in day[first - 1 : 150 if len(logins) == 1 else None]:
                self.send_seq_msg(message)
            await self.close() if len(logins) == 1 else self.end_session()

    journal = tmp_path / "ordertrail.db"
    async with await asyncio.get_running_loop().create_server(NasdaqVenue, "127.0.0.1", 0) as server:
        config = config_for(tmp_path, server.sockets[0].getsockname()[1])
        with running("run", config, log=tmp_path / "log", env=ENVIRONMENT):
            await asyncio.to_thread(wait_until, lambda: session_row(journal).get("ended"), "End of Session")
    assert logins[:2] == [("USER01", "secret", "", 1), ("USER01", "secret", "NASDAQ1", 151)]
    assert [session_row(journal)[name] for name in ("messages", "anomalies", "complete")] == [401, 0, True]
    assert [(row["executed"], row["status"]) for row in rows("orders", journal)] == [(500, "filled")] * 100


def test_a_journal_that_stalls_for_twenty_seconds_in_a_long_rewind_costs_no_connection(tmp_path):
    """The rewind is many times the backlog, so a service that kept reading would take it all."""
    packets = [struct.pack(">Hc", 1067, b"S") + accepted(f"T{n}") + bytes(1000) for n in range(80_000)]
    assert sum(map(len, packets)) > 10 * BACKLOG_BYTES
    journal, sent, heard = tmp_path / "ordertrail.db", [0], bytearray()

    def rewind(line):
        for packet in packets:
            line.sendall(packet)
            sent[0] += 1

    with socket.create_server(("127.0.0.1", 0)) as server:
        config = config_for(tmp_path, server.getsockname()[1])
        with running("run", config, log=tmp_path / "log", env=ENVIRONMENT), server.accept()[0] as line:
            with closing(sqlite3.connect(journal)) as blocker:
                blocker.execute("BEGIN IMMEDIATE")
                line.sendall(b"\x00\x1fA" + b"DAY1".rjust(10) + b"1".rjust(20))
                threading.Thread(target=rewind, args=[line], daemon=True).start()
                stalled = time.monotonic()
                while time.monotonic() - stalled < 20 or heard.count(b"\x00\x01R") < 18:
                    data = line.recv(4096)
                    assert data, "the service hung up"
                    heard += data
                assert sent[0] < len(packets) / 2
                assert session_row(journal) == {}
            wait_until(lambda: session_row(journal).get("messages") == len(packets), "the whole rewind")
            assert (tmp_path / "log").read_text().count("logged in") == 1
    assert "database is locked" in (tmp_path / "log").read_text()
