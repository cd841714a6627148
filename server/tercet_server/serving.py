"""Running the server: in the foreground for operators, or in a thread for a short while."""

import gc
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.process import BaseProcess
from typing import Any

import uvicorn
from fastapi import FastAPI

from tercet_core import TercetError
from tercet_server.api.app import create_app
from tercet_server.connection import IDLE_SECONDS, WatchedConnection
from tercet_server.limits import MAX_HEADER_BYTES
from tercet_server.logs import log_config
from tercet_server.metrics import SHARED_FOLDER_VARIABLE
from tercet_server.services import Clock, system_clock
from tercet_server.settings import Settings
from tercet_server.storage import tokens
from tercet_server.storage.database import Database
from tercet_server.storage.migrate import migrate

# After SIGTERM: for the requests under way, and then for whatever threads still run.
_FINISH_SECONDS, _EXIT_SECONDS = 20, 3
_OPTIONS: dict[str, Any] = {
    # Uvicorn's access log holds client addresses, and it would believe any local proxy header.
    "access_log": False,
    "proxy_headers": False,
    "server_header": False,
    "date_header": False,
    "ws": "none",
    # The faster httptools sets no limit on headers, and drops the body of a request that offers
    # an upgrade to HTTP/2, as Java's client does.
    "http": WatchedConnection,
    "h11_max_incomplete_event_size": MAX_HEADER_BYTES,
    "timeout_keep_alive": IDLE_SECONDS,
    "timeout_graceful_shutdown": _FINISH_SECONDS,
}


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "unknown host"
        raise TercetError(f"cannot listen on {host} port {port}: {cause}") from None


def _create_worker() -> FastAPI:
    app = create_app(on_stop=_exit_soon)
    # Requests make many short-lived objects. By default the collector would keep walking through
    # those, and through every imported module, and find nothing.
    gc.freeze()
    gc.set_threshold(20_000)
    # A post gives up the interpreter lock many times, and beside an analysis waits this long to
    # get it back each time. The default is 5 ms.
    sys.setswitchinterval(0.0005)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_stop_after, args=(parent,), daemon=True).start()
    return app


def _exit_soon() -> None:
    """Python would wait for threads that are stuck on the database. They acknowledged nothing."""
    timer = threading.Timer(_EXIT_SECONDS, os._exit, [0])
    timer.daemon = True
    timer.start()


def _stop_after(parent: BaseProcess) -> None:
    """A worker that outlived a killed parent would hold the port against the next start."""
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    """Migrate, then serve until SIGTERM or SIGINT, finishing the requests under way."""
    # A container's first process ignores a signal that it has no handler for.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    _listen(host, port).close()  # Fail before a first admin token is made and scrolls away.
    with Database(settings.database_url) as database:
        migrate(database)
        secret = (
            None if settings.admin_token else tokens.create_first_admin(database, system_clock())
        )
    if settings.admin_token and len(settings.admin_token.get_secret_value()) < 16:
        print("Warning: TERCET_ADMIN_TOKEN is short enough to guess.", file=sys.stderr)
    if secret:
        print(f"Admin token, shown only this once: {secret}", file=sys.stderr, flush=True)

    # Uvicorn raises the signal again once it has shut down; a clean stop should exit with 0.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if workers > 1:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="tercet-metrics-"))
            os.environ[SHARED_FOLDER_VARIABLE] = folder
        worker = f"{__name__}:{_create_worker.__name__}"
        options: dict[str, Any] = dict(
            _OPTIONS, factory=True, log_config=log_config(settings.log_level)
        )
        if ":" in host and workers == 1:
            # Left to itself, a lone worker would refuse IPv4 on "::", where several take it.
            config = uvicorn.Config(worker, host=host, port=port, **options)
            with suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([config.bind_socket()])
        else:
            uvicorn.run(worker, host=host, port=port, workers=workers, **options)


@contextmanager
def serve_in_thread(
    settings: Settings, clock: Clock = system_clock, port: int = 0
) -> Iterator[str]:
    """A migrated server on loopback, for the length of the block; yields its URL."""
    with Database(settings.database_url) as database:
        migrate(database)
    server = uvicorn.Server(
        uvicorn.Config(create_app(settings, clock), log_config=None, **_OPTIONS)
    )
    with _listen("127.0.0.1", port) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise TercetError("the temporary server did not start")
                time.sleep(0.005)
            yield url
        finally:
            server.should_exit = True
            thread.join()
