"""The config that records a simulated port."""

import json
from collections.abc import Mapping
from typing import Any

from .soup import PASSWORD, USERNAME, SoupPort

PASSWORD_VARIABLE = "SIMULATOR_PASSWORD"
ENVIRONMENT = {PASSWORD_VARIABLE: PASSWORD}


def session_settings(port: SoupPort, addresses: list[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "protocol": port.dialect.name,
        "addresses": addresses,
        "username": USERNAME,
        "password_env": PASSWORD_VARIABLE,
        "firm": port.firm,
    }
    if port.transport.name != port.dialect.protocol.transport:
        settings["transport"] = port.transport.name
    if books := [listing for listing in port.dialect.listings if listing.order_book]:
        settings["instruments"] = {
            each.order_book: {"symbol": each.symbol, "currency": each.currency} for each in books
        }
    return settings


def config_text(settings: Mapping[str, Any], table: str = "") -> str:
    """TOML. JSON writes its strings, numbers, truth values and lists alike."""
    tables = {key: value for key, value in settings.items() if isinstance(value, Mapping)}
    lines = [f"{key} = {json.dumps(value)}\n" for key, value in settings.items() if key not in tables]
    head = f"\n[{table}]\n" if table and lines else ""
    inner = (config_text(value, f"{table}.{key}".lstrip(".")) for key, value in tables.items())
    return head + "".join([*lines, *inner])
