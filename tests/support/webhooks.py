"""A receiver of webhook calls on loopback."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from portal.delivery import dispatcher, webhooks
from portal.models.delivery import Topic
from tests.support.factories import OPERATOR, reload


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls.append((self.path, body, dict(self.headers)))
        self.server.before_answering()
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        if self.server.retry_after is not None:
            self.send_header("Retry-After", self.server.retry_after)
        with contextlib.suppress(OSError):
            while self.server.dawdles and not threading.Event().wait(0.02):
                self.flush_headers()
                self.wfile.write(b"x")
            self.end_headers()

    def log_message(self, *arguments):
        pass


class Receiver(HTTPServer):
    status, dawdles, connections, context = 204, False, 0, None
    retry_after = None

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.calls = []
        self.before_answering = lambda: None

    def get_request(self):
        connection, address = super().get_request()
        self.connections += 1
        if self.context:
            connection = self.context.wrap_socket(connection, server_side=True)
        return connection, address

    def url(self, host="127.0.0.1"):
        return f"http{'s' if self.context else ''}://{host}:{self.server_port}/hook?a=1"


@pytest.fixture
def receiver(portal):
    portal.webhook_networks = "127.0.0.1/32"
    with Receiver() as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def add(url, **more):
    raw = {"name": "Shop", "url": url, "topics": list(Topic), **more}
    return webhooks.table.add(raw, actor=OPERATOR)


def call(webhook):
    row = webhooks.send_test(webhook.id, actor=OPERATOR)
    dispatcher.deliver_due()
    return reload(row)
