"""The wire protocols. Each is one module that defines `PROTOCOL`, and one line here."""

from functools import cache
from importlib import import_module

from .common.protocol import Protocol

_MODULES = {
    "ouch-2.0": "ouch20",
    "ouch-4.2": "ouch42",
    "ouch-5.0": "ouch50",
    "ouch-nordic-4": "nordic",
    "ouch-nordic-5": "nordic5",
    "rash-1.1": "rash",
    "ctci": "ctci",
}
PROTOCOL_NAMES = tuple(_MODULES)


@cache
def protocol_named(name: str) -> Protocol:
    """Loads it on first use, so that a query pays only for the protocols in its journal."""
    if name not in _MODULES:
        raise ValueError(f"unknown protocol {name!r}; use one of {', '.join(PROTOCOL_NAMES)}")
    protocol: Protocol = import_module(f".{_MODULES[name]}", __name__).PROTOCOL
    return protocol
