"""Reads the config file. Every error names the key and the fix."""

import codecs
import difflib
import ipaddress
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct

from ...events.journal.records import Instrument, Limit
from ...events.money import parse_money
from ...events.protocols import PROTOCOL_NAMES
from ...events.symbols import plain_symbol
from ..errors import UnusableInput
from ..journals import KAFKA_SCHEME
from ..journals.kafka_settings import KafkaSettings
from .sessions import ConfigError, SessionConfig, SoupSessionConfig, split_address
from .tap import TapSessionConfig, is_tap, tap_table

TOKEN_VARIABLE = "ORDERTRAIL_TOKEN"
READ_TOKEN_VARIABLE = "ORDERTRAIL_READ_TOKEN"
MAX_CONFIG_BYTES = 8 * 1024 * 1024
MAX_TABLE_BYTES = 800_000
"""An instrument table, or all limits, must fit one journal record: about 25,000 entries."""
SNAPSHOT_EVERY = 100_000
MAX_AMOUNT = 9 * 10**12
SESSION_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")

Table = TypeVar("Table", bound=Struct)
_Shares = Annotated[int, Meta(ge=0, le=10**15)]
_TYPE_WORDS = {"str": "text in quotes", "int": "a whole number", "float": "a number", "bool": "true or false"}
_TYPE_WORDS |= {"array": "a list in [ ]", "object": "a table"}


class Config(Struct, frozen=True, kw_only=True):
    path: Path
    journal: str
    listen: tuple[str, int] | None
    sessions: dict[str, SessionConfig] = {}
    limits: list[Limit] = []
    carry_positions: bool = False
    opening_positions: str | None = None
    """A path in which `{day}` stands for the trading day."""
    snapshot_every: int = SNAPSHOT_EVERY
    kafka: KafkaSettings | None = None


class _Top(Struct, forbid_unknown_fields=True):
    sessions: dict[str, dict[str, Any]]
    journal: Annotated[str, Meta(min_length=1)] = "ordertrail.db"
    listen: str | None = None
    limits: dict[str, dict[str, Any] | list[dict[str, Any]]] = {}
    carry_positions: bool = False
    opening_positions: str | None = None
    snapshot_every: Annotated[int, Meta(ge=1)] = SNAPSHOT_EVERY
    kafka: dict[str, Any] | None = None


class _LimitTable(Struct, forbid_unknown_fields=True):
    currency: str = "USD"
    buy: int | float | str | None = None
    sell: int | float | str | None = None
    blockbuster: int | float | str | None = None
    sizable: int | float | str | None = None
    open_value: int | float | str | None = None
    net_shares: _Shares | None = None
    net_shares_by_symbol: dict[str, _Shares] = {}
    order_value: int | float | str | None = None
    enforce: bool = False


class _InstrumentTable(Struct, forbid_unknown_fields=True):
    symbol: Annotated[str, Meta(min_length=1)]
    currency: str | None = None
    isin: str | None = None


def load_config(path: Path) -> Config:
    with _naming(path):
        top = _convert(_read_toml(path), _Top, "")
        if not top.sessions:
            raise ConfigError("sessions", "is empty; add a [sessions.NAME] table")
        if top.opening_positions is not None and "{day}" not in top.opening_positions:
            problem = 'must hold {day}, as in "opening-{day}.csv", lest one day\'s file open another'
            raise ConfigError("opening_positions", problem)
        folder = path.resolve().parent
        return Config(
            path=path,
            journal=top.journal if top.journal.startswith(KAFKA_SCHEME) else str(folder / top.journal),
            listen=None if top.listen is None else split_address(top.listen, "listen", least_port=0),
            sessions={name: _session(name, table, folder) for name, table in top.sessions.items()},
            limits=_limits(top.limits),
            carry_positions=top.carry_positions,
            opening_positions=top.opening_positions and str(folder / top.opening_positions),
            snapshot_every=top.snapshot_every,
            kafka=None
            if top.kafka is None
            else _convert(top.kafka, KafkaSettings, "kafka.").relative_to(folder),
        )


def read_toml_as(path: Path, kind: type[Table]) -> Table:
    with _naming(path):
        return _convert(_read_toml(path), kind, "")


def check_environment(config: Config) -> str | None:
    """Checks the secrets that `run` needs, and returns the HTTP token."""
    token, read_token = http_tokens()
    with _naming(config.path):
        for name, session in config.sessions.items():
            with _within(f"sessions.{name}."):
                session.check_environment()
                if session.send and token is None:
                    raise ConfigError("send", f"sending needs a token; export {TOKEN_VARIABLE}")
        if config.listen and not is_loopback(config.listen[0]) and not (token or read_token):
            raise ConfigError("listen", f"an address beyond loopback needs a token; export {TOKEN_VARIABLE}")
    return token


def http_tokens() -> tuple[str | None, str | None]:
    """The token that may do anything, and the one that may only read."""
    token, read_token = (os.environ.get(name, "").strip() for name in (TOKEN_VARIABLE, READ_TOKEN_VARIABLE))
    if token and token == read_token:
        raise UnusableInput(
            f"{READ_TOKEN_VARIABLE} equals {TOKEN_VARIABLE}, so it could send; choose another"
        )
    return token or None, read_token or None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
        if len(data) > MAX_CONFIG_BYTES:
            raise UnusableInput(f"{path} is over {MAX_CONFIG_BYTES} bytes, too large for a config")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        table = tomllib.loads(re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig")))
        _check_values(table, "")
    except OSError as error:
        raise UnusableInput(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UnusableInput(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from error
    except (ValueError, RecursionError) as error:
        raise UnusableInput(f"{path} is not valid TOML: {error}") from error
    return table


def _check_values(value: object, key: str) -> None:
    """Refuses what TOML allows but paths, codecs and messages cannot hold."""
    if isinstance(value, dict):
        for name, inner in value.items():
            if len(name) > 255 or "\0" in name:
                raise ConfigError(f"{key}{name[:20]!r}", "a key has at most 255 characters, and no NUL")
            _check_values(inner, f"{key}{name}.")
    elif isinstance(value, list):
        for inner in value:
            _check_values(inner, key)
    elif isinstance(value, str) and "\0" in value:
        raise ConfigError(key.rstrip("."), "holds a NUL character; remove it")
    elif isinstance(value, int) and value.bit_length() > 128:
        raise ConfigError(key.rstrip("."), "is too large a number")


def _session(name: str, table: dict[str, Any], folder: Path) -> SessionConfig:
    if not SESSION_NAME.fullmatch(name):
        raise ConfigError(
            f"sessions.{name}", "a name is up to 64 letters, digits, dots, dashes and underscores"
        )
    with _within(f"sessions.{name}."):
        if "password" in table:
            raise ConfigError("password", "keep it out of the file: name its variable with password_env")
        if table.get("protocol") not in PROTOCOL_NAMES:
            found = f"{table['protocol']!r} is unknown" if "protocol" in table else "is missing"
            raise ConfigError("protocol", f"{found}; use one of {', '.join(PROTOCOL_NAMES)}")
        session: SessionConfig
        if is_tap(table):
            session = _convert(tap_table(table, folder) | {"instruments": {}}, TapSessionConfig, "")
            session.instruments = _instruments(table.get("instruments", {}), folder)
        elif table["protocol"] == "ctci":
            from .ctci import CtciSessionConfig

            session = _convert(table, CtciSessionConfig, "")
        else:
            session = _convert(table | {"instruments": {}}, SoupSessionConfig, "")
            session.instruments = _instruments(table.get("instruments", {}), folder)
        session.firm = session.firm and session.firm.strip().upper()
        session.check()
        return session


def _instruments(value: object, folder: Path) -> dict[str, Instrument]:
    if isinstance(value, str):
        from ..sheets.reference_tables import read_instruments

        try:
            instruments = read_instruments(folder / value)
        except UnusableInput as error:
            raise ConfigError("instruments", str(error)) from error
        except OSError as error:
            raise ConfigError("instruments", f"cannot read {folder / value}: {error.strerror}") from error
    elif isinstance(value, dict) and all(isinstance(entry, dict) for entry in value.values()):
        instruments = {}
        for book, entry in value.items():
            if not (book.isascii() and book.isdigit()):
                raise ConfigError(f"instruments.{book}", "the key is the order book id, a number")
            row = _convert(entry, _InstrumentTable, f"instruments.{book}.")
            instruments[str(int(book))] = Instrument(
                row.symbol, row.currency and row.currency.upper(), row.isin
            )
    else:
        raise ConfigError("instruments", 'must be a file\'s path, or a table of 1234 = { symbol = "ABC" }')
    _check_size(instruments, "instruments")
    return instruments


def _limits(firms: dict[str, dict[str, Any] | list[dict[str, Any]]]) -> list[Limit]:
    limits: dict[tuple[str, str], Limit] = {}
    for firm, tables in firms.items():
        with _within(f"limits.{firm}."):
            for table in tables if isinstance(tables, list) else [tables]:
                values = msgspec.structs.asdict(_convert(table, _LimitTable, ""))
                values["currency"] = values["currency"].upper()
                for name in ("buy", "sell", "blockbuster", "sizable", "open_value", "order_value"):
                    values[name] = _amount(values[name], name)
                by_symbol = values["net_shares_by_symbol"]
                values["net_shares_by_symbol"] = {
                    plain_symbol(s): n for s, n in by_symbol.items()
                } | by_symbol
                # Firms are capitals on the wire, and a limit that matches nobody would be silent.
                key = (firm.upper(), values["currency"])
                if key in limits:
                    raise ConfigError("currency", f"{values['currency']} has two tables; keep one")
                limits[key] = Limit(key[0], **values)
    _check_size(list(limits.values()), "limits")
    return [limits[key] for key in sorted(limits)]


def _amount(value: float | str | None, key: str) -> int | None:
    if value is None:
        return None
    try:
        amount = parse_money(Decimal(repr(value)) if isinstance(value, float) else value)
    except ValueError:
        amount = -1
    if not 0 < amount <= parse_money(MAX_AMOUNT):
        raise ConfigError(
            key, f"{value!r} is not an amount above 0 and up to {MAX_AMOUNT:_}; write 5_000_000"
        )
    return amount


def _check_size(table: object, key: str) -> None:
    if len(msgspec.msgpack.encode(table)) > MAX_TABLE_BYTES:
        raise ConfigError(key, f"is over {MAX_TABLE_BYTES} bytes as stored; list only what you trade")


def _convert(table: dict[str, Any], kind: type[Table], prefix: str) -> Table:
    fields = {field.encode_name: field for field in msgspec.structs.fields(kind)}
    for key in table:
        if key not in fields:
            raise ConfigError(prefix + key, f"unknown key; {_suggestion(key, fields)}")
    for key, field in fields.items():
        if field.required and key not in table:
            raise ConfigError(prefix + key, "is missing; add it")
    try:
        return msgspec.convert(table, kind, str_keys=True)
    except msgspec.ValidationError as error:
        problem, _, where = str(error).partition(" - at ")
        key = where.rpartition("`$")[2].strip("`.").replace("[...]", "")
        problem = re.sub(r"`(\w+)( \| null)?`", lambda match: _TYPE_WORDS.get(match[1], match[1]), problem)
        raise ConfigError((prefix + key).rstrip("."), problem[0].lower() + problem[1:]) from error


def _suggestion(key: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(key.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"


@contextmanager
def _within(prefix: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        error.args = (prefix + str(error),)
        raise


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise UnusableInput(f"{path}: {error}") from error
