"""eventsourcing on SQLite: an aggregate for each order, saved a thousand messages to a transaction."""

import sys
from itertools import islice
from pathlib import Path

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from .day import FORMATS, unframed
from .probe import report

MESSAGES_PER_SAVE = 1_000


class Order(Aggregate):
    def __init__(self, token: str, shares: int):
        self.token, self.open = token, shares

    @event("Reduced")
    def reduce(self, shares: int):
        self.open -= shares

    @event("Changed")
    def change(self, token: str, shares: int):
        self.token, self.open = token, shares


def record(application, messages):
    orders, count, remaining = {}, 0, iter(messages)
    while group := list(islice(remaining, MESSAGES_PER_SAVE)):
        touched = {}
        for letter, _, token, *fields in (message for message in group if message[0] in b"AUCEMT"):
            if letter == b"A":
                orders[token] = Order(token.decode(), fields[1])
            elif letter in b"CE":
                orders[token].reduce(fields[0])
            else:
                order = orders[token] = orders[fields[13] if letter == b"U" else token]
                order.change(token.decode(), order.open if letter == b"T" else fields[1])
            touched[orders[token].id] = orders[token]
            count += 1
        application.save(*touched.values())
    return count, None


def replay(application):
    orders, count = {}, 0
    while stored := application.recorder.select_notifications(count + 1, 10_000):
        for change in map(application.mapper.to_domain_event, stored):
            orders[change.originator_id] = change.mutate(orders.get(change.originator_id))
        count += len(stored)
    return count, orders


if __name__ == "__main__":
    store = Application(env={"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": sys.argv[2]})
    if sys.argv[1] == "replay":
        report(lambda: replay(store))
    day = [FORMATS[message[0]].unpack(message) for message in unframed(Path(sys.argv[3]).read_bytes())]
    report(lambda: record(store, day))
