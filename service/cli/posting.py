"""Requests that a command makes of a running service."""

import os
from itertools import islice
from typing import Any

import httpx
import msgspec

from ..config.loading import TOKEN_VARIABLE
from ..errors import UnusableInput

TIMEOUT_SECONDS = 300
"""The service may have to load a past day first."""
MARKS_PER_REQUEST = 1_000


def post(url: str, path: str, body: object) -> Any:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    try:
        response = httpx.post(
            url.rstrip("/") + path,
            content=msgspec.json.encode(body),
            headers=headers,
            timeout=TIMEOUT_SECONDS,
        )
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise UnusableInput(
            f"the service gave no answer ({type(error).__name__}); a repeat is safe"
        ) from error
    try:
        answer = response.json()
        if response.status_code == httpx.codes.ACCEPTED:
            return answer
        raise UnusableInput(f"{answer['detail']} ({response.status_code})")
    except (ValueError, LookupError, TypeError) as error:
        raise UnusableInput(
            f"the answer ({response.status_code}) is not ordertrail's; check --url"
        ) from error


def post_marks(url: str, day: str, marks: dict[str, str]) -> None:
    remaining = iter(marks.items())
    while part := dict(islice(remaining, MARKS_PER_REQUEST)):
        post(url, "/v1/marks", {"day": day, "marks": part})
