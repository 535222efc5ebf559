import json
from typing import NamedTuple

import pytest
import typer

from ordertrail.events.times import HOUR
from ordertrail.service.cli.options import Format
from ordertrail.service.cli.reconcile import reconcile
from ordertrail.service.journals import open_journal
from tests.support.desk import DAY, Desk


class Verdict(NamedTuple):
    status: int
    breaks: list[dict]
    summary: str

    @property
    def kinds(self):
        return [row["kind"] for row in self.breaks]

    @property
    def clean(self):
        return (self.status, self.breaks) == (0, [])


class Office:
    """Builds a journal, and runs the command on it in this process."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys
        self.journal = folder / "ordertrail.db"
        self.desk = None
        self._journals = 0

    def trade(self, *fills, day=DAY, session="port", firm="FIRM", hour=10):
        """Each fill is text such as `7 B 500 AAPL 10.25`, with `broken` or `order=A` after it."""
        self.desk = Desk(journal=self.desk and self.desk.journal, session=session)
        if day != DAY:
            self.desk.open("DAY2", day)
        for number, fill in enumerate(fills):
            match, side, shares, symbol, price, *more = fill.split()
            token = next((word[6:] for word in more if word.startswith("order=")), f"T{number}")
            head = {"timestamp": int(hour * HOUR), "token": token}
            if token not in self.desk.books.books[-1].tokens:
                size = int(shares) if token == f"T{number}" else 9000
                terms = {"side": side, "shares": size, "symbol": symbol, "price": price, "firm": firm}
                self.desk.receive({"type": "accepted", **head, **terms})
            self.desk.receive(
                {"type": "executed", **head, "shares": int(shares), "price": price, "match": int(match)}
            )
            if "broken" in more:
                self.desk.receive({"type": "broken_trade", **head, "match": int(match)})
        return self

    def save(self):
        self._journals += 1
        self.journal = self.folder / f"journal-{self._journals}.db"
        with open_journal(str(self.journal), write=True) as journal:
            journal.acquire()
            journal.append(self.desk.journal.batches, self.desk.journal.catalog())
        return self.journal

    def write(self, content):
        path = self.folder / "theirs"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def run(self, content=None, profile=None, **options):
        """`content` is the file's text or bytes."""
        if content is not None:
            options["file"] = str(self.write(content))
        if profile is not None:
            options["profile"] = self.folder / "profile.toml"
            options["profile"].write_text(profile)
        status = 0
        try:
            reconcile(journal=[str(self.save())], form=Format.JSONL, **options)
        except typer.Exit as stop:
            status = stop.exit_code
        output = self._capsys.readouterr()
        return Verdict(status, [json.loads(line) for line in output.out.splitlines()], output.err)


@pytest.fixture
def office(tmp_path, capsys):
    return Office(tmp_path, capsys)
