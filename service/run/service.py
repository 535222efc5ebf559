"""The life of one `run` process: standby, primary, and back again, until a signal ends it."""

import asyncio
import gc
import signal
import socket
from contextlib import ExitStack

import uvloop
from msgspec import structs

from ..config.loading import Config, check_environment, load_config
from ..errors import TailLost, UnusableInput, WriterDisplaced
from ..journals import open_journal
from ..logs import log
from .journal_watch import PrimaryWatch, inspect_storage
from .lifetime import stop_signal, until_one_ends
from .live import Live
from .primary import Primary
from .snapshotter import keep_snapshots
from .standby import become_writer


def run_service(config: Config) -> None:
    token = check_environment(config)
    with ExitStack() as stack:
        journal = stack.enter_context(open_journal(config.journal, write=True, kafka=config.kafka))
        if not journal.has_standby:
            journal.acquire()
        listener = stack.enter_context(bind(*config.listen)) if config.listen else None
        uvloop.run(serve(Live(config, journal), listener, token))


async def serve(live: Live, listener: socket.socket | None = None, token: str | None = None) -> None:
    loop = asyncio.get_running_loop()
    stop = stop_signal()
    loop.add_signal_handler(signal.SIGHUP, _reload, live)
    watch = PrimaryWatch(live)
    work = [stop.wait(), _take_turns(live, watch), keep_snapshots(live)]
    if live.journal.has_standby:
        work += [inspect_storage(live), watch.run()]
    if listener is not None:
        from ..http.server import serve as serve_http

        work.append(serve_http(live, listener, token))
        log.info("listening", address="{}:{}".format(*listener.getsockname()[:2]))
    # The books make no cycles, and a full collection over a day's orders would show in the latency.
    gc.freeze()
    gc.set_threshold(10_000, 10, 1_000)
    await until_one_ends(work, live.journal)
    log.info("stopped")


async def _take_turns(live: Live, watch: PrimaryWatch) -> None:
    while True:
        fold = await become_writer(live)
        primary = Primary(live, fold)
        live.primary, live.role = primary, "primary"
        log.info("recording", journal=live.journal.location, batch=fold.head)
        # At once, so that consumers hear of a lost tail before the messages that come again.
        watch.raise_alerts(primary)
        try:
            await primary.run()
        except TailLost as error:
            # It keeps its place, as no other process is sure to know of the loss.
            log.error("the journal has gone back; starting again from its end", reason=str(error))
            continue
        except WriterDisplaced as error:
            log.warning("another process has taken over; standing by", reason=str(error))
        finally:
            live.primary, live.role = None, "standby"
        await asyncio.to_thread(live.journal.release)


def _reload(live: Live) -> None:
    try:
        fresh = load_config(live.config.path)
    except UnusableInput as error:
        log.error("the config was not reloaded; the old limits stand", reason=str(error))
        return
    live.config = structs.replace(
        live.config,
        limits=fresh.limits,
        opening_positions=fresh.opening_positions,
        carry_positions=fresh.carry_positions,
    )
    if live.primary is not None:
        live.primary.reload()
    log.info("limits and opening positions reloaded")
    if fresh != live.config:
        log.warning("the config's other changes take a restart")


def bind(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise UnusableInput(f"listen: cannot listen on {host}:{port}: {error.strerror}") from error
