"""One connection to a broker: aiokafka's, with keepalive and with the cause of a failed login."""

import socket
import ssl
from collections.abc import Callable
from typing import Any

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator

from .failures import Refused
from .target import Address, Target

_KEEPALIVE = {"TCP_KEEPIDLE": 20, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_NO_DEADLINE_MS = 24 * 3600 * 1000
"""Callers keep their own deadlines, which move with progress."""


class Connection(AIOKafkaConnection):  # type: ignore[misc]
    def __init__(self, target: Target, address: Address) -> None:
        super().__init__(*address, request_timeout_ms=_NO_DEADLINE_MS, **target.client_options)
        self.listeners: list[Callable[[int], None]] = []
        """Each hears how many bytes have just come."""
        self.muted_until = float("-inf")
        """Until then a quota keeps the broker from reading this connection."""
        self._target = target

    async def open(self) -> None:
        options, where = self._target.client_options, f"Kafka at {self._target.servers}"
        try:
            reader, writer = await self.connect()
        except errors.SaslAuthenticationFailed as error:
            if tokens := options.get("sasl_oauth_token_provider"):
                tokens.forget()
                reason = " ".join(str(error.args[0]).split())[:200]
                raise Refused(f"{where} refused the token from {tokens.origin}: {reason}") from error
            user = options["sasl_plain_username"]
            raise Refused(f"{where} refused the login of {user}: wrong username or password") from error
        except (errors.UnsupportedSaslMechanismError, errors.IllegalSaslStateError) as error:
            raise Refused(f"{where} does not offer a login with {options['sasl_mechanism']}") from error
        except ssl.SSLCertVerificationError as error:
            raise Refused(f"the certificate of {where} is not trusted: {error.verify_message}") from error
        _keep_alive(writer.get_extra_info("socket"))
        feed = reader.feed_data

        def heard(data: bytes) -> None:
            for listener in self.listeners:
                listener(len(data))
            feed(data)

        reader.feed_data = heard

    def authenticator_oauth(self) -> Any:
        return _TokenLogin(sasl_oauth_token_provider=self._sasl_oauth_token_provider)


class _TokenLogin(OAuthAuthenticator):  # type: ignore[misc]
    async def step(self, payload: bytes | None) -> Any:
        # RFC 7628 refuses a token with a reply that is not empty, which aiokafka takes for consent.
        if payload:
            raise errors.SaslAuthenticationFailed(payload.decode(errors="replace"))
        return await super().step(payload)


def _keep_alive(line: Any) -> None:
    line.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            line.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
