"""The config that records a simulated port."""

import json
import re
from collections.abc import Mapping
from typing import Any

from .soup import PASSWORD, PASSWORD_VARIABLE

ENVIRONMENT = {PASSWORD_VARIABLE: PASSWORD}


def config_text(settings: Mapping[str, Any], table: str = "") -> str:
    """TOML. JSON writes its strings, numbers, truth values and lists alike."""
    tables = {key: value for key, value in settings.items() if isinstance(value, Mapping)}
    lines = [f"{_key(key)} = {json.dumps(value)}\n" for key, value in settings.items() if key not in tables]
    head = f"\n[{table}]\n" if table and lines else ""
    inner = (config_text(value, f"{table}.{_key(key)}".lstrip(".")) for key, value in tables.items())
    return head + "".join([*lines, *inner])


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key)
