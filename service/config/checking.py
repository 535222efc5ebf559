"""What `run` would find wrong only later, found now and without a connection."""

import glob
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from ...events.journal.batches import JournalDamaged
from ...events.protocols import protocol_named
from ...events.times import day_of
from ...events.wording import counted
from ...recovery.capture.pcap import HEADER_BYTES, is_capture
from ...recovery.journal import Elsewhere
from ..errors import JournalUnavailable, UnusableInput
from ..journals import KAFKA_SCHEME, open_journal
from .loading import Config, check_environment
from .tap import TapSessionConfig


def check_config(config: Config) -> list[str]:
    """Returns notes on what is no fault. Raises UnusableInput, naming the key."""
    if config.journal.startswith(KAFKA_SCHEME):
        _check_kafka(config)
    else:
        _check_sqlite(config)
    notes = [*_taps(config), *_opening_positions(config)]
    try:
        check_environment(config)
    except UnusableInput as error:
        # A config is often checked where its secrets are not.
        notes.append(f"`run` would not start in this environment: {error}")
    return notes


def _check_sqlite(config: Config) -> None:
    path = Path(config.journal)
    with _key(config, "journal"):
        if ":/" in config.journal.removeprefix(str(config.path.resolve().parent)):
            raise UnusableInput(f"a journal is a file's path, or {KAFKA_SCHEME}HOST:PORT/NAME")
        if not path.parent.is_dir():
            raise UnusableInput(f"there is no folder {path.parent}")
        for needed in (path.parent, path):
            if needed.exists() and not os.access(needed, os.W_OK):
                raise UnusableInput(f"this user may not write to {needed}")
        if path.is_dir() or (path.exists() and path.stat().st_size):
            with open_journal(config.journal) as journal:
                journal.catalog().bounds.check_writable()


def _check_kafka(config: Config) -> None:
    from ..journals.kafka.target import parse_target
    from ..journals.kafka_settings import KafkaSettings

    with _key(config, "kafka"):
        settings = (config.kafka or KafkaSettings()).with_environment()
    named = {name: value for name, value in msgspec.structs.asdict(settings).items() if value is not None}
    for name, value in named.items():
        if name.endswith("_file"):
            with _key(config, f"kafka.{name}"), open(value, "rb"):
                pass
    try:
        parse_target(config.journal, settings)
    except UnusableInput as error:
        blamed = [
            name for name, value in named.items() if name.endswith(("_file", "_env")) and value in str(error)
        ]
        is_location = re.search("location|journal", str(error)) and not blamed
        keys = "journal" if is_location else ", ".join(f"kafka.{name}" for name in blamed) or "kafka"
        raise UnusableInput(f"{config.path}: {keys}: {error}") from error


def _taps(config: Config) -> Iterator[str]:
    """A FIFO is not opened, as that would take its writer's bytes or wake it."""
    for name, session in config.sessions.items():
        if isinstance(session, TapSessionConfig):
            key, paths = f"sessions.{name}.tap", glob.glob(session.tap)
            if not paths:
                yield f"{key}: no file matches {session.tap} yet"
            for path in filter(os.path.isfile, paths):
                # A ring drops its oldest file at any moment.
                with _key(config, key), suppress(FileNotFoundError), open(path, "rb") as file:
                    head = file.read(HEADER_BYTES)
                    if len(head) == HEADER_BYTES and not is_capture(head):
                        raise UnusableInput(
                            f"{path} is no pcap or pcapng file; a tap reads nothing compressed"
                        )


def _opening_positions(config: Config) -> Iterator[str]:
    """Reads today's file and those that wait for later days."""
    if config.opening_positions is None:
        return
    from ..sheets.reference_tables import read_opening_positions

    zones = {protocol_named(session.protocol).zone for session in config.sessions.values()}
    today = min(day_of(time.time_ns(), zone) for zone in zones)
    parts = config.opening_positions.split("{day}")
    named = re.compile("([0-9]{4}-[0-9]{2}-[0-9]{2})".join(map(re.escape, parts)))
    found = (named.fullmatch(path) for path in glob.glob("*".join(map(glob.escape, parts))))
    files = {match[1]: match[0] for match in found if match and match[1] >= today}
    if today not in files:
        yield f"opening_positions: there is no file {today.join(parts)} for today"
    for day, path in sorted(files.items()):
        with _key(config, "opening_positions"):
            count = len(read_opening_positions(path))
        yield f"opening_positions: {day} opens with {counted(count, 'position')}"


@contextmanager
def _key(config: Config, key: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnusableInput(
            f"{config.path}: {key}: cannot read {error.filename}: {error.strerror}"
        ) from error
    except (UnusableInput, JournalDamaged, JournalUnavailable, Elsewhere) as error:
        raise UnusableInput(f"{config.path}: {key}: {error}") from error
