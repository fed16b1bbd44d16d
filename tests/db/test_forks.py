"""No database connection crosses a fork."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from portal.db import storage
from tests.support import servers
from tests.support.commands import environment

FORKING = """
import ctypes, gc, os, sys
from portal.app import startup
from portal.core import config
from portal.db import storage
from portal.models import database

def ask(sql):
    return database.execute_sql(sql).fetchall()

def session():
    return "" if storage.is_sqlite() else ask("SELECT pg_backend_pid()")

def write(text):
    with storage.write_transaction():
        database.execute_sql(f"INSERT INTO notes VALUES ('{text}')")

startup.start(config.load())
database.execute_sql("CREATE TABLE notes (line TEXT)")
parents, own = session(), database.connection()
(from_child, to_parent), (from_parent, to_child) = os.pipe(), os.pipe()
if not (os.fork() if sys.argv[1] == "python" else ctypes.PyDLL(None).fork()):
    os.close(to_child)
    assert database.connection() is not own and (not parents or session() != parents), "shared"
    del own
    storage.stop()
    gc.collect()
    write("first")
    os.write(to_parent, b".")
    os.read(from_parent, 1)
    write("second")
    os._exit(0)
os.close(to_parent)
assert os.read(from_child, 1)
assert database.connection() is own and session() == parents
assert ask("SELECT * FROM notes") == [("first",)]
storage.stop()
os.write(to_child, b".")
os.wait()
print(*sorted(line for (line,) in ask("SELECT * FROM notes")))
"""


def test_preloaded_gunicorn_workers_answer_each_user_as_themselves(api, member, moderator):
    tokens = {user.username: api(user).headers for user in (member, moderator)}
    names = list(tokens) * 40

    with servers.gunicorn("--preload", "--workers=3") as address, ThreadPoolExecutor(6) as pool:

        def ask(name):
            answer = requests.get(f"{address}/api/v1/me", headers=tokens[name], timeout=30)
            return answer.json().get("username")

        assert list(pool.map(ask, names)) == names


@pytest.mark.parametrize("forked_by", ["python", "c"])
def test_a_child_has_its_own_connection_and_leaves_the_parents_open(forked_by):
    """On SQLite, the second write is lost if the child relies on the parent's file locks."""
    storage.stop()
    done = subprocess.run(
        [sys.executable, "-c", FORKING, forked_by],
        env=os.environ | environment(),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.stdout, done.stderr) == ("first second\n", "")
