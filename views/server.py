"""Serving the application: waitress in one process, gunicorn in several."""

import contextlib
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from flask import Flask

from portal.accounts import wordlists
from portal.app import worker
from portal.core.errors import SetupError
from portal.db import storage
from portal.models import database
from portal.views.web import request_limits

THREADS = 8
GRACE_SECONDS = 25
"""How long requests and background work may take to end. gunicorn kills a process after 30."""


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, TypeError) as error:
        raise SetupError(f"Cannot listen on {host}:{port}: {error}. Try --port.") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)  # noqa: S104
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def run(app: Flask, listener: socket.socket, workers: int) -> None:
    """Serve until an interrupt or SIGTERM."""
    database.close()
    wordlists.use_subprocess = True
    if workers > 1:
        _run_gunicorn(app, listener, workers)
    else:
        _run_waitress(app, listener)


@contextlib.contextmanager
def _background_work() -> Iterator[None]:
    """At the end a mail that is being handed over may finish, so that it is not sent twice."""
    stop = threading.Event()
    thread = threading.Thread(target=worker.work, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(GRACE_SECONDS)


def _run_waitress(app: Flask, listener: socket.socket) -> None:
    """In a loop of our own: waitress's would drop queued requests and unsent answers at the end."""
    from waitress import wasyncore
    from waitress.server import create_server

    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    sockets: dict[int, Any] = {}
    server: Any = create_server(
        app,
        map=sockets,
        sockets=[listener],
        threads=THREADS,
        ident=None,
        # waitress stores a body before the application, with its limit for each view, sees it.
        max_request_body_size=request_limits.largest_body(app) + 1,
        # The application decides whether to believe them.
        clear_untrusted_proxy_headers=False,
    )

    with contextlib.suppress(KeyboardInterrupt), _background_work():
        is_ending = _watch_stop_signals(wake=server.pull_trigger)
        while not is_ending():
            wasyncore.loop(1, map=sockets, count=1)

        wasyncore.dispatcher.close(server)  # only the listener
        deadline = time.monotonic() + GRACE_SECONDS
        while server.active_channels and time.monotonic() < deadline:
            for channel in list(server.active_channels.values()):
                if not (channel.request or channel.requests or channel.total_outbufs_len):
                    channel.will_close = True
            wasyncore.loop(0.1, map=sockets, count=1)


def _watch_stop_signals(wake: Callable[[], None]) -> Callable[[], bool]:
    """Return a test for whether SIGINT or SIGTERM has come. A second signal interrupts."""
    received = threading.Event()

    def handle(number: int, frame: object) -> None:
        if received.is_set():
            raise KeyboardInterrupt
        received.set()
        wake()

    signal.signal(signal.SIGINT, handle)
    signal.signal(signal.SIGTERM, handle)
    return received.is_set


def _run_gunicorn(app: Flask, listener: socket.socket, workers: int) -> None:
    try:
        from gunicorn.app.base import BaseApplication
    except ImportError:
        raise SetupError("--workers needs gunicorn, which does not run on Windows.") from None

    working = contextlib.ExitStack()  # each forked process fills its own copy

    class Server(BaseApplication):
        def load_config(self) -> None:
            self.cfg.set("bind", f"fd://{listener.detach()}")
            self.cfg.set("workers", workers)
            self.cfg.set("threads", THREADS)
            self.cfg.set("secure_scheme_headers", {})  # as with waitress
            self.cfg.set("forwarder_headers", "")  # likewise
            self.cfg.set("limit_request_line", 8190)  # its highest limit; a search may be long
            self.cfg.set("loglevel", "warning")
            self.cfg.set("control_socket_disable", True)  # it would need a home folder
            self.cfg.set(
                "post_worker_init", lambda process: working.enter_context(_background_work())
            )
            self.cfg.set("worker_exit", lambda arbiter, process: working.close())

        def load(self) -> Flask:
            return app

    storage.stop()  # a connection must not cross a fork
    _keep_sigterm_across_forks()
    Server().run()


def _keep_sigterm_across_forks() -> None:
    """A new worker has its parent's handler at first, which would swallow the signal."""

    def in_child() -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        unblock()

    block = partial(signal.pthread_sigmask, signal.SIG_BLOCK, {signal.SIGTERM})
    unblock = partial(signal.pthread_sigmask, signal.SIG_UNBLOCK, {signal.SIGTERM})
    os.register_at_fork(before=block, after_in_parent=unblock, after_in_child=in_child)
