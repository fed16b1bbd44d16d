import json
import os
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest

from portal.models import Product
from tests.support.commands import environment, serving


@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_lets_a_running_request_finish(workers, admin, api, tmp_path):
    body = json.dumps({"values": {"name": "Rye"}}).encode()
    head = (
        "POST /api/v1/targets/product/records HTTP/1.1\r\nHost: localhost\r\n"
        f"Authorization: {api(admin).headers['Authorization']}\r\nExpect: 100-continue\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    with (
        serving("serve", "--workers", workers, cwd=tmp_path, env=environment()) as served,
        socket.create_connection(("127.0.0.1", urlsplit(served[1]).port), 60) as line,
        line.makefile("rb") as answer,
    ):
        process = served[0]
        line.sendall(head.encode())
        assert b"100 Continue" in answer.readline()
        process.terminate()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(2)
        line.sendall(body)
        assert b"HTTP/1.1 201" in answer.read()
        line.shutdown(socket.SHUT_WR)
        assert process.wait(20) == 0
    assert Product.get().name == "Rye"


def test_sigterm_ends_a_worker_that_is_still_starting(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, pathlib, time\n"
        "def dawdle():\n"
        "    pathlib.Path('forked').touch()\n"
        "    time.sleep(2)\n"
        "os.register_at_fork(after_in_child=dawdle)\n"
    )
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    variables = environment() | {"PYTHONPATH": paths}
    with serving("serve", "--workers", "2", cwd=tmp_path, env=variables) as (process, _, _):
        while not (tmp_path / "forked").exists():
            assert process.poll() is None
            time.sleep(0.05)
        process.terminate()
        assert process.wait(20) == 0  # gunicorn would kill the worker after 30 seconds
