"""gunicorn, PgBouncer and nginx on loopback, each for the length of a `with` block."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from tests.support.commands import environment
from tests.support.programs import require_program

ROOT = Path(__file__).parents[2]
UNPRIVILEGED = {"user": "nobody"} if os.geteuid() == 0 else {}

PGBOUNCER = """
[databases]
* = host={host} port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = plain
auth_file = {folder}/users
pool_mode = {mode}
default_pool_size = {size}
"""

NGINX = """
daemon off;
master_process off;
pid {folder}/pid;
events {{}}
http {{
    access_log off;
    client_max_body_size 0;
    client_body_temp_path {folder}/body;
    proxy_temp_path {folder}/proxy;
    fastcgi_temp_path {folder}/fastcgi;
    uwsgi_temp_path {folder}/uwsgi;
    scgi_temp_path {folder}/scgi;
    server {{
        listen 127.0.0.1:{port};
        location / {{ return 404; }}
        location {path}/ {{
            proxy_pass {upstream};
            proxy_set_header Host $http_host;
        }}
    }}
}}
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def gunicorn(*options):
    """Run `gunicorn app:app` on the present portal. Gives its address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-m", "gunicorn", f"--bind=fd://{listener.fileno()}"]
        command += ["--no-control-socket", "--graceful-timeout=1", *options, "app:app"]
        port, variables = listener.getsockname()[1], os.environ | environment()
        with _running(command, port, cwd=ROOT, env=variables, pass_fds=[listener.fileno()]):
            listener.close()
            yield f"http://127.0.0.1:{port}"


@contextlib.contextmanager
def pgbouncer(url, *, mode="transaction", size=1, password="secret"):
    """Put PgBouncer before the server of a database. Gives that database's address through it."""
    program, server, port = require_program("pgbouncer"), urlsplit(url), free_port()
    password = unquote(server.password or "") or password
    with _folder() as folder:
        place = {"host": server.hostname, "server_port": server.port or 5432, "port": port}
        settings = PGBOUNCER.format(folder=folder, mode=mode, size=size, **place)
        (folder / "pgbouncer.ini").write_text(settings)
        (folder / "users").write_text(f'"{server.username}" "{password}"\n')
        with _running([program, "--quiet", folder / "pgbouncer.ini"], port, **UNPRIVILEGED):
            login = f"{server.username}:{quote(password, safe='')}"
            yield f"postgresql://{login}@127.0.0.1:{port}{server.path}"


@contextlib.contextmanager
def nginx(port, path, upstream):
    """Proxy a path and nothing else. An upstream that ends in a slash gets the path stripped."""
    program = require_program("nginx")
    with _folder() as folder:
        settings = NGINX.format(folder=folder, port=port, path=path, upstream=upstream)
        (folder / "nginx.conf").write_text(settings)
        command = [program, "-e", "stderr", "-c", folder / "nginx.conf"]
        with _running(command, port, **UNPRIVILEGED):
            yield


@contextlib.contextmanager
def _folder():
    with tempfile.TemporaryDirectory(prefix="steward-server-") as folder:
        if UNPRIVILEGED:
            shutil.chown(folder, **UNPRIVILEGED)
        yield Path(folder)


@contextlib.contextmanager
def _running(command, port, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            while not _is_listening(port):
                assert process.poll() is None, f"{command[0]} has ended."
                time.sleep(0.02)
            yield
        finally:
            process.terminate()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
