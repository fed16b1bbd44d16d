"""Serving the application: waitress in one process, gunicorn in several."""

import contextlib
import logging
import signal
import socket
import threading

from flask import Flask

from portal import storage, worker
from portal.errors import SetupError
from portal.models import database
from portal.views import limits

THREADS = 8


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
    if workers > 1:
        _run_gunicorn(app, listener, workers)
    else:
        _run_waitress(app, listener)


def _start_worker() -> None:
    threading.Thread(target=worker.work, args=(threading.Event(),), daemon=True).start()


def _run_waitress(app: Flask, listener: socket.socket) -> None:
    from waitress.server import create_server

    # On an interrupt waitress lets running requests finish; on SIGTERM it would die at once.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with contextlib.suppress(KeyboardInterrupt):
        _start_worker()
        create_server(
            app,
            sockets=[listener],
            threads=THREADS,
            ident=None,
            # Above the application's limit, so that the application is the one to explain it.
            max_request_body_size=2 * limits.largest_of_all(app),
            # The application decides whether to believe them.
            clear_untrusted_proxy_headers=False,
        ).run()


def _run_gunicorn(app: Flask, listener: socket.socket, workers: int) -> None:
    try:
        from gunicorn.app.base import BaseApplication
    except ImportError:
        raise SetupError("--workers needs gunicorn, which does not run on Windows.") from None

    class Server(BaseApplication):
        def load_config(self) -> None:
            self.cfg.set("bind", f"fd://{listener.detach()}")
            self.cfg.set("workers", workers)
            self.cfg.set("threads", THREADS)
            self.cfg.set("secure_scheme_headers", {})  # as with waitress
            self.cfg.set("loglevel", "warning")
            self.cfg.set("post_worker_init", lambda process: _start_worker())

        def load(self) -> Flask:
            return app

    storage.stop()  # a connection must not cross a fork
    Server().run()
