"""Synthetic OUCH 4.2 days, and the floor. Standard library only, as the peers use it too."""

import random
import struct

FORMATS = {
    ord(letter): struct.Struct(">cQ" + fields)
    for letter, fields in {
        "S": "c",
        "A": "14scI8sII4scQccIccc",
        "U": "14scI8sII4scQccIcc14sc",
        "C": "14sIc",
        "E": "14sIIcQ",
        "B": "14sQc",
        "J": "14sc",
        "T": "14sIcQ",
        "M": "14scI",
    }.items()
}
MIX = {"A": 40, "C": 28, "E": 15, "U": 10, "T": 3, "M": 2, "J": 1.9, "B": 0.1}
SYMBOLS = [f"S{number:03d}".ljust(8).encode() for number in range(500)]
FIRST_STAMP = 1_000_000_000
"""Just after midnight, so that the day is today's whenever it is recorded."""


class Day:
    def __init__(self):
        self.messages = []
        self.say("S", b"S")

    def say(self, letter, *fields):
        stamp = FIRST_STAMP + len(self.messages) * 1_000_003
        self.messages.append(FORMATS[ord(letter)].pack(letter.encode(), stamp, *fields))

    def token(self):
        return b"T%013d" % len(self.messages)

    def terms(self, token, side, shares, symbol, price):
        return (
            token,
            side,
            shares,
            symbol,
            price,
            99_999,
            b"FIRM",
            b"Y",
            len(self.messages),
            b"A",
            b"N",
            0,
            b"N",
            b"L",
        )


def mixed_day(count):
    chance, day, live, fills = random.Random(1), Day(), [], []
    for letter in chance.choices(list(MIX), list(MIX.values()), k=count - 1):
        if letter == "J":
            day.say("J", day.token(), b"H")
        elif letter == "B" and fills:
            day.say("B", *fills.pop(chance.randrange(len(fills))), b"E")
        elif letter in "AB" or not live:
            symbol = chance.randrange(len(SYMBOLS))
            price = (1_000 + 37 * symbol + chance.randrange(60)) * 100
            live.append(
                [
                    day.token(),
                    chance.choice((b"B", b"S")),
                    chance.randrange(1, 11) * 100,
                    SYMBOLS[symbol],
                    price,
                ]
            )
            day.say("A", *day.terms(*live[-1]), b" ")
        else:
            index = chance.randrange(len(live))
            _change(day, letter, live[index], chance, fills)
            if not live[index][2]:
                live[index] = live[-1]
                live.pop()
    return day.messages


def _change(day, letter, order, chance, fills):
    token, side, shares, _, price = order
    if letter == "C":
        day.say("C", token, shares, b"U")
        order[2] = 0
    elif letter == "E":
        filled = chance.choice((shares, min(shares, 100)))
        fills.append((token, len(day.messages)))
        day.say("E", token, filled, price, b"A", len(day.messages))
        order[2] -= filled
    elif letter == "U":
        order[0], order[4] = day.token(), price + chance.choice((-100, 100))
        day.say("U", *day.terms(*order), token, b" ")
    elif letter == "T":
        day.say("T", token, price, b"Y", len(day.messages))
    else:
        order[2] = shares + 100
        day.say("M", token, side, order[2])


def day_of_breaks(count):
    """Twice as many fills in one symbol, and then every other one broken."""
    day, fills = Day(), []
    for number in range(2 * count):
        fills.append((day.token(), number))
        day.say(
            "A", *day.terms(day.token(), b"BBS"[number % 3 :][:1], 100, SYMBOLS[0], 100_000 + number), b" "
        )
        day.say("E", fills[-1][0], 100, 100_000 + number, b"A", number)
    for fill in fills[::2]:
        day.say("B", *fill, b"E")
    return day.messages


def day_of_replaces(count):
    day = Day()
    token = day.token()
    day.say("A", *day.terms(token, b"B", 100, SYMBOLS[0], 100_000), b" ")
    for _ in range(count):
        previous, token = token, day.token()
        day.say("U", *day.terms(token, b"B", 100, SYMBOLS[0], 100_000), previous, b" ")
    return day.messages


def login_accepted(sequence=1):
    return b"\x00\x1fA" + b"BENCH".rjust(10) + b"%20d" % sequence


def framed(messages):
    return b"".join([(len(message) + 1).to_bytes(2) + b"S" + message for message in messages])


def unframed(data):
    at = 0
    while at < len(data):
        end = at + 2 + int.from_bytes(data[at : at + 2])
        if data[at + 2 : at + 3] == b"S":
            yield data[at + 3 : end]
        at = end


def floor(data):
    """The least that any reader does: split the frames and unpack each message."""
    unpackers = {letter: layout.unpack_from for letter, layout in FORMATS.items()}
    at, size = 0, len(data)
    while at < size:
        unpackers[data[at + 3]](data, at + 3)
        at += 2 + (data[at] << 8 | data[at + 1])
