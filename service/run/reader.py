"""The life of a `serve` process: it follows a journal and answers questions, and never writes."""

import asyncio
import os
import signal
import socket
from pathlib import Path

import uvloop

from ..config.loading import TOKEN_VARIABLE, Config, is_loopback
from ..errors import UnusableInput
from ..http.server import serve as serve_http
from ..journals import open_journal
from ..journals.following import POLL_SECONDS
from ..logs import log
from .follower import Follower, load_books
from .live import Live
from .service import bind


def run_reader(location: str, listen: tuple[str, int]) -> None:
    token = os.environ.get(TOKEN_VARIABLE, "").strip() or None
    if token is None and not is_loopback(listen[0]):
        raise UnusableInput(f"--listen: an address beyond loopback needs a token; export {TOKEN_VARIABLE}")
    with open_journal(location) as journal, bind(*listen) as listener:
        live = Live(Config(path=Path(), journal=location, listen=listen), journal)
        live.role = "reader"
        live.fold, _ = load_books(live)
        live.start_at(live.fold.head, live.fold.catalog.checksum)
        uvloop.run(_serve(live, listener, token))


async def _serve(live: Live, listener: socket.socket, token: str | None) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    log.info("listening", address=f"{host}:{port}", console=url, journal=live.journal.location)
    work = (stop.wait(), _follow(live), serve_http(live, listener, token))
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        live.journal.close()


async def _follow(live: Live) -> None:
    follower = Follower(live)
    while True:
        await follower.keep_up()
        await asyncio.sleep(POLL_SECONDS)
