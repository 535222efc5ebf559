"""A line to one real broker that can be slow, withhold a kind of request, or lose a commit or its answer."""

import socket
import struct
import threading
import time
from contextlib import suppress

PRODUCE, FETCH, METADATA, FIND_COORDINATOR, END_TRANSACTION = 0, 1, 3, 10, 26


class Relay:
    """Clients stay on it, because it puts its own address in the broker's answers."""

    def __init__(self, location):
        _, _, server, name = location.split("/")
        host, _, port = server.rpartition(":")
        self._broker = (host, int(port))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._address = self._listener.getsockname()
        self._sockets = [self._listener]
        self.location = f"kafka://127.0.0.1:{self._address[1]}/{name}"
        self.loses = None
        """What becomes of the next commit: its "request" or its "answer" is lost."""
        self.lost = threading.Event()
        self.silent = False
        """It takes requests and passes none on."""
        self.withheld = set()
        """The kinds of request that it does not pass on."""
        self.bytes_per_second = None
        """Of each connection, each way."""
        self.connections = []
        self.requests = 0
        self.bytes_fetched = self.bytes_produced = 0

    def __enter__(self):
        _in_background(self._accept)
        return self

    def __exit__(self, *_):
        _hang_up(*self._sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                broker = socket.create_connection(self._broker)
                for each in (client, broker):
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets += [client, broker]
                connection = _Connection()
                self.connections.append(connection)
                _in_background(self._pump, client, broker, self._request, connection)
                _in_background(self._pump, broker, client, self._answer, connection)

    def _pump(self, source, sink, change, connection):
        with suppress(OSError), source.makefile("rb") as reader:
            while size := int.from_bytes(reader.read(4)):
                if frame := change(reader.read(size), connection):
                    self._pass_on(len(frame).to_bytes(4) + frame, sink)
        _hang_up(source, sink)

    def _pass_on(self, data, sink):
        if not (rate := self.bytes_per_second):
            sink.sendall(data)
            return
        for start in range(0, len(data), rate // 20):
            piece = data[start : start + rate // 20]
            time.sleep(len(piece) / rate)
            sink.sendall(piece)

    def _request(self, frame, connection):
        self.requests += 1
        kind = int.from_bytes(frame[:2])
        self.bytes_produced += len(frame) * (kind == PRODUCE)
        connection.seen.add(kind)
        connection.used_at = time.monotonic()
        if self.silent or connection.forgotten or kind in self.withheld or self._lose("request", kind):
            return None
        connection.kinds.append(kind)
        return frame

    def _answer(self, frame, connection):
        kind = connection.kinds.pop(0)
        if kind == FETCH:
            self.bytes_fetched += len(frame)
        if kind in (METADATA, FIND_COORDINATOR):
            return frame.replace(_encoded(*self._broker), _encoded(*self._address))
        return None if self._lose("answer", kind) else frame

    def _lose(self, what, kind):
        if kind != END_TRANSACTION or self.loses != what:
            return False
        self.loses = None
        self.lost.set()
        return True


class _Connection:
    def __init__(self):
        self.kinds = []
        """Of the requests that await an answer."""
        self.used_at = time.monotonic()
        self.seen = set()
        self.forgotten = False
        """As by a firewall, which tells neither end."""


def _hang_up(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()


def _encoded(host, port):
    return struct.pack(f">h{len(host)}si", len(host), host.encode(), port)


def _in_background(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()
