"""The bearer token for SASL OAUTHBEARER, from a file or a command. It is fetched again for new logins."""

import asyncio
import codecs
import re
import shlex
import subprocess
import threading
import time

from aiokafka.abc import AbstractTokenProvider

from ...errors import UnusableInput
from ..kafka_settings import KafkaSettings
from .failures import Refused

MAX_TOKEN_BYTES = 64 * 1024
COMMAND_REUSE_SECONDS = 30.0
"""A start opens several connections, and a command may be slow."""

_TOKEN = re.compile(rb"[!-~]+")
_EXTENSION = re.compile(r"([A-Za-z]+)=([!-~ ]+)")


class TokenSource(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, settings: KafkaSettings, command_seconds: float) -> None:
        if bool(settings.token_file) == bool(settings.token_command):
            raise UnusableInput("OAUTHBEARER needs either token_file or token_command")
        self._file = settings.token_file
        try:
            self._command = shlex.split(settings.token_command or "")
        except ValueError as error:
            raise UnusableInput(f"Kafka's token_command cannot be split into words: {error}") from None
        if not (self._file or self._command):
            raise UnusableInput("Kafka's token_command is blank")
        pairs = [_EXTENSION.fullmatch(each.strip()) for each in (settings.token_extensions or "").split(",")]
        if settings.token_extensions and not all(pairs):
            raise UnusableInput("Kafka's token_extensions has the form NAME=VALUE,NAME=VALUE")
        self._extensions = {pair[1]: pair[2] for pair in pairs if pair}
        # The arguments may hold a secret.
        self.origin = f"the file {self._file}" if self._file else f"the command {self._command[0]}"
        self._command_seconds = command_seconds
        self._running = threading.Lock()
        self._output, self._fresh_until = b"", float("-inf")

    async def token(self) -> str:
        text = await asyncio.to_thread(self._read if self._file else self._run)
        text = text.removeprefix(codecs.BOM_UTF8).strip().removeprefix(b"Bearer ")
        if len(text) > MAX_TOKEN_BYTES or not _TOKEN.fullmatch(text):
            self.forget()
            raise Refused(f"{self.origin} gives no Kafka token: that is one word of up to 64 KiB")
        return text.decode()

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def forget(self) -> None:
        self._fresh_until = float("-inf")

    def _read(self) -> bytes:
        try:
            with open(self._file or "", "rb") as file:
                return file.read(2 * MAX_TOKEN_BYTES)
        except OSError as error:
            raise Refused(f"cannot read the Kafka token from {self.origin}: {error.strerror}") from error

    def _run(self) -> bytes:
        failed = f"cannot get the Kafka token from {self.origin}"
        with self._running:
            if time.monotonic() >= self._fresh_until:
                try:
                    result = subprocess.run(
                        self._command,
                        stdin=subprocess.DEVNULL,
                        capture_output=True,
                        timeout=self._command_seconds,
                    )
                except OSError as error:
                    raise Refused(f"{failed}: {error.strerror}") from error
                except subprocess.TimeoutExpired:
                    raise Refused(f"{failed}: it did not end within {self._command_seconds:g} s") from None
                if result.returncode:
                    complaint = " ".join(result.stderr.decode(errors="replace").split())[-300:]
                    raise Refused(f"{failed}: status {result.returncode}: {complaint}".rstrip(": "))
                self._output, self._fresh_until = result.stdout, time.monotonic() + COMMAND_REUSE_SECONDS
            return self._output
