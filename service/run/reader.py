"""The life of a `serve` process: it follows a journal and answers questions, and never writes."""

import asyncio
import socket
from pathlib import Path

import uvloop

from ..config.loading import TOKEN_VARIABLE, Config, http_tokens, is_loopback
from ..errors import UnusableInput
from ..http.server import serve as serve_http
from ..journals import open_journal
from ..journals.following import POLL_SECONDS
from ..logs import log
from .follower import Follower, load_books
from .lifetime import stop_signal, until_one_ends
from .live import Live
from .service import bind


def run_reader(location: str, listen: tuple[str, int]) -> None:
    token, read_token = http_tokens()
    if not (token or read_token) and not is_loopback(listen[0]):
        raise UnusableInput(f"--listen: an address beyond loopback needs a token; export {TOKEN_VARIABLE}")
    with open_journal(location) as journal, bind(*listen) as listener:
        live = Live(Config(path=Path(), journal=location, listen=listen), journal)
        live.role = "reader"
        live.fold, _ = load_books(live)
        live.start_at(live.fold.head, live.fold.catalog.checksum)
        uvloop.run(_serve(live, listener, token))


async def _serve(live: Live, listener: socket.socket, token: str | None) -> None:
    stop = stop_signal()
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    log.info("listening", address=f"{host}:{port}", console=url, journal=live.journal.location)
    work = (stop.wait(), _follow(live), serve_http(live, listener, token))
    await until_one_ends(work, live.journal)


async def _follow(live: Live) -> None:
    follower = Follower(live)
    while True:
        await follower.keep_up()
        await asyncio.sleep(POLL_SECONDS)
