"""One CTCI station, with messages written as text. A bar stands for a line end."""

import msgspec

from ordertrail.events.fold.day import DayBooks, DayState
from ordertrail.events.journal import records
from ordertrail.events.protocols.ctci.inputs import numbered
from tests.support.desk import Desk

REF1, REF2, REF3 = "0B3000000001", "0B3000000002", "0B3000000003"


def wire(text):
    return text.replace("|", "\r\n").encode("latin-1")


class Station(Desk):
    def __init__(self, firm="FIRM"):
        super().__init__("ctci", firm=firm)

    def send(self, text):
        """Returns the input, for a reject to echo."""
        self.sent += 1
        message = numbered(text if isinstance(text, bytes) else wire(text), self.sent)
        self.record(records.Sent, self.sent, message, 1)
        return message.decode()

    def receive(self, *bodies):
        year, month, day = self.day.split("-")
        for body in bodies:
            trailer = f"100000{day}{month}{year[2:]} FIRMN2/{self.next:06d}"
            message = wire(f"FIRMN2 HSW001 {self.next:04d} R|{body}|{trailer}")
            self.next += 1
            self.record(records.Received, 0, [message], 1)

    def reject(self, reason, echo):
        self.receive(f"STATUS|REJ - {reason}|{echo}")

    def restored(self):
        """The day's books as a snapshot would bring them back."""
        return DayBooks(msgspec.msgpack.decode(msgspec.msgpack.encode(self.books.state), type=DayState))

    def state(self):
        return self.only("order", "status", "open", "executed")

    def states(self):
        return [(row["order_id"], row["status"], row["open"], row["executed"]) for row in self.rows("order")]

    def unanswered(self):
        return self.rows("session")[-1]["unanswered"]


def order(name="AZ 1", size="500 UBCD 10.25", side="B", options="DAY", origin=""):
    return f"{origin}|{name}|ORDER b||{side} .SM|{size}|{options}"


def accepted(name="AZ 1", reference=REF1, keyword="ACCEPTED"):
    return f"{name} .SM|{keyword} 20260317 093000 {reference}"


def executed(shares, left, exec_id="000001", name="AZ 1", reference=REF1, side="BOT", symbol="UBCD"):
    return (
        f"{name} .SM|{side}|{shares} {symbol} 10.25|ON 10.25 LMT|{left}||0712 SIZE{shares} 09:31:07"
        f"|{reference} {exec_id} LA"
    )


def ur_out(shares, name="AZ 1", reference=REF1):
    return f"{name} .SM|B 500 UBCD 10.25|UR OUT {shares}|{reference}"
