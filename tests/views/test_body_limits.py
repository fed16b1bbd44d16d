"""Every server holds a request's body to the same limits, and takes it whole or not at all."""

import contextlib
import json
import socket
from urllib.parse import urlsplit

import pytest
import requests

from portal.models import Product
from portal.models.uploads import Upload
from tests.support import servers
from tests.support.commands import environment, serving

pytestmark = pytest.mark.once

LARGEST = 2 << 20
RECORDS, IMPORTS = "/api/v1/targets/product/records", "/api/v1/targets/product/imports?name=a.csv"


@contextlib.contextmanager
def started(server, folder):
    if server == "gunicorn":
        with servers.gunicorn() as address:
            yield address
    else:
        with serving(*server.split(), cwd=folder, env=environment()) as (_, address, _):
            yield address


def in_chunks(body):
    return (body[start : start + 50_000] for start in range(0, len(body), 50_000))


def record(name, size):
    """JSON that stays valid wherever its padding is cut."""
    return json.dumps({"values": {"name": name}}).encode().ljust(size)


def send_and_stop(address, headers, body):
    """Send less than was announced, and wait until the server has dealt with it."""
    lines = [f"POST {IMPORTS} HTTP/1.1", "Host: localhost", *map(": ".join, headers.items())]
    with socket.create_connection(("127.0.0.1", urlsplit(address).port), timeout=30) as line:
        line.sendall("\r\n".join([*lines, "", ""]).encode() + body)
        line.shutdown(socket.SHUT_WR)
        return line.recv(100)


@pytest.mark.parametrize("server", ["serve", "serve --workers 2", "gunicorn"])
def test_a_body_is_taken_whole_or_refused(server, api, admin, tmp_path):
    token = api(admin).headers
    with started(server, tmp_path) as address:

        def post(path, body, kind="application/json"):
            headers = token | {"Content-Type": kind}
            return requests.post(address + path, body, headers=headers, timeout=30).status_code

        for size in (3 << 20, LARGEST + 1, 30 << 20):
            assert post(RECORDS, in_chunks(record("Too large", size))) == 413
            assert post(RECORDS, record("Too large", size)) == 413
        assert post(RECORDS, in_chunks(record("Fits", LARGEST))) == 201
        form = in_chunks(b"username=" + b"a" * LARGEST)
        assert post("/sign-in", form, "application/x-www-form-urlencoded") == 413

        rows = b"name\nRye\nOa"
        assert b" 201 " not in send_and_stop(address, token | {"Content-Length": "100"}, rows)
        chunked = token | {"Transfer-Encoding": "chunked"}
        assert b" 201 " not in send_and_stop(address, chunked, b"b\r\n" + rows + b"\r\n")

        file = b"name\n" + (b"x" * 100_000 + b"\n") * 30  # this path takes more
        assert post(IMPORTS, in_chunks(file), "text/csv") == 201
    assert [product.name for product in Product.select()] == ["Fits"]
    assert [upload.size for upload in Upload.select()] == [len(file)]


def test_a_body_whose_end_the_server_cannot_tell_is_refused(api, admin):
    answer = api(admin).send("POST", "/tokens", {"name": "A"}, {"Transfer-Encoding": "chunked"})
    assert answer.status_code == 411
