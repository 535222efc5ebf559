"""A real `ordertrail serve`."""

from contextlib import contextmanager, suppress

import httpx

from tests.support.processes import free_port, running, wait_until


@contextmanager
def serving(journal, folder, env=None):
    """Gives the process and a client of it."""

    def is_up():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return http.get("/healthz").is_success

    listen = f"127.0.0.1:{free_port()}"
    log = folder / f"serve-{listen}.log"
    with (
        running("serve", "--journal", journal, "--listen", listen, log=log, env=env) as process,
        httpx.Client(base_url=f"http://{listen}", timeout=90, trust_env=False) as http,
    ):
        wait_until(is_up, "serve to answer")
        yield process, http
    assert "Traceback" not in log.read_text()
