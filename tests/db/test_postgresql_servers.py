"""PostgreSQL as operators run it: with other defaults, behind PgBouncer, and changing meanwhile."""

import contextlib
import os
import shutil
import zipfile
from functools import partial
from urllib.parse import urlsplit

import pytest

from portal.app import startup
from portal.checks import invariants
from portal.db import storage
from portal.models import Product, database
from portal.records import adoption
from tests.support import servers, shop
from tests.support.commands import steward
from tests.support.databases import POSTGRES
from tests.support.factories import OPERATOR, make_product
from tests.support.probes import at_once

psycopg = pytest.importorskip("psycopg")
pytestmark = pytest.mark.skipif(not POSTGRES, reason="This needs PostgreSQL.")

ODD_DEFAULTS = {
    "TimeZone": "Asia/Kathmandu",
    "DateStyle": "German",
    "IntervalStyle": "sql_standard",
    "extra_float_digits": "-3",
    "client_encoding": "LATIN1",
    "bytea_output": "escape",
    "standard_conforming_strings": "off",
    "array_nulls": "off",
    "quote_all_identifiers": "on",
    "default_transaction_read_only": "on",
    "default_transaction_isolation": "serializable",
}
READINGS = (
    """CREATE TABLE reading (id INTEGER PRIMARY KEY, note TEXT, day DATE, taken TIMESTAMPTZ,
        lasted INTERVAL, level FLOAT8, parts BYTEA[], stamped TIMESTAMP DEFAULT '2030-01-01')""",
    r"""INSERT INTO reading VALUES (1, 'Łódź \ 東京', '2030-02-01', '2030-02-01 10:00Z',
        '-1 day 2 hours', 0.1::float8 + 0.2, ARRAY['\x00ff'::bytea, NULL])""",
)
SESSION = "SELECT name, setting FROM pg_settings WHERE name !~ 'application_name|[.]'"


def ask(url, sql):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(sql)
        return cursor.fetchall() if cursor.description else None


def set_defaults(url, defaults):
    name = urlsplit(url).path.lstrip("/")
    ask(url, ";".join(f"ALTER DATABASE {name} SET {k} = '{v}'" for k, v in defaults.items()))


@pytest.fixture
def reconnect(portal):
    """`reconnect(pooled=True)` opens the portal again, through PgBouncer. Gives the address."""
    with contextlib.ExitStack() as stack:

        def start(url=portal.database_url, *, pooled, **options):
            if pooled:
                url = stack.enter_context(servers.pgbouncer(url, **options))
            startup.start(portal.model_copy(update={"database_url": url}))
            return url

        yield start
        storage.stop()


@pytest.mark.parametrize(("level", "pooled"), [("repeatable read", False), ("serializable", True)])
def test_concurrent_writes_succeed_whatever_the_default_isolation(level, pooled, portal, reconnect):
    set_defaults(portal.database_url, {"default_transaction_isolation": level})
    reconnect(pooled=pooled, size=4)
    at_once([partial(make_product, f"Rye {number}") for number in range(8)])
    assert Product.select().count() == 8


@pytest.mark.parametrize("pooled", [False, True])
def test_the_databases_defaults_change_no_result(
    pooled, portal, reconnect, api, admin, product, databases, tmp_path
):
    for statement in READINGS:
        shop.sql(statement)
    adoption.adopt(None, actor=OPERATOR)
    client, records = api(admin), "/targets/reading/records"

    def everything():
        return [client.items(path) for path in (records, "/targets/product/records", "/log")]

    before, there = everything(), databases.create()
    for url in (portal.database_url, there):
        set_defaults(url, ODD_DEFAULTS)
    reconnect(pooled=pooled)
    assert everything() == before

    values = {"id": 2, "note": "Łódź", "day": "2030-03-04", "taken": "2030-03-04T10:00:00+00:00"}
    assert client.post(records, values=values).status_code == 201
    assert client.items(records + "?q=Łódź")
    assert client.get(f"{records}/2").json["values"].items() >= values.items()

    before = everything()
    directly = {"STEWARD_DATABASE_URL": portal.database_url}
    assert steward("backup", tmp_path / "portal.zip", **directly).stderr.startswith("Wrote")
    reconnect(there, pooled=pooled)
    assert steward("restore", tmp_path / "portal.zip").stderr.startswith("Restored.")
    assert (everything(), invariants.breaches()) == (before, [])


def test_an_applications_defaults_see_the_databases_time_zone(portal, reconnect, api, admin):
    set_defaults(portal.database_url, {"TimeZone": "Asia/Kathmandu"})
    reconnect(pooled=False)
    shop.sql(
        "CREATE TABLE visit (id INTEGER PRIMARY KEY, zone TEXT DEFAULT current_setting('TimeZone'))"
    )
    adoption.adopt(None, actor=OPERATOR)
    assert api(admin).post("/targets/visit/records", values={"id": 1}).status_code == 201
    assert shop.sql("SELECT zone FROM visit") == [("Asia/Kathmandu",)]


def test_a_backup_outlasts_the_limit_on_idle_transactions(portal, tmp_path):
    shop.adopt()
    (slow := tmp_path / "pg_dump").write_text(
        f'#!/bin/sh\n[ "$1" = --version ] || sleep 0.6\nexec {shutil.which("pg_dump")} "$@"\n'
    )
    slow.chmod(0o700)
    set_defaults(portal.database_url, {"idle_in_transaction_session_timeout": "500ms"})
    result = steward("backup", tmp_path / "portal.zip", PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert result.stderr.startswith("Wrote")


def test_a_column_may_become_wider_while_serving(portal, api, admin):
    shop.sql("CREATE TABLE tally (id INTEGER PRIMARY KEY, hits INTEGER)")
    shop.sql("INSERT INTO tally VALUES (1, 7)")
    adoption.adopt(None, actor=OPERATOR)
    client, record = api(admin), "/targets/tally/records/1"
    for _ in range(8):  # often enough for a driver to prepare the query
        assert client.get(record).status_code == 200

    ask(portal.database_url, "ALTER TABLE tally ALTER hits TYPE BIGINT, ALTER id TYPE BIGINT")
    assert client.get(record).json["values"]["hits"] == 7
    assert client.patch(record, values={"hits": 2**40}).status_code == 200
    assert shop.sql("SELECT hits FROM tally") == [(2**40,)]


def test_through_pgbouncer_a_portal_works_and_leaves_nothing_in_the_session(databases, reconnect):
    with servers.pgbouncer(databases.create()) as url:
        untouched = ask(url, SESSION)
        reconnect(url, pooled=False)  # it migrates
        at_once([lambda: [make_product("Rye") for _ in range(6)]] * 3)
        assert (Product.select().count(), invariants.breaches()) == (18, [])
        assert ask(url, SESSION) == untouched
        for left in ("pg_prepared_statements", "pg_cursors WHERE is_holdable"):
            assert ask(url, f"SELECT * FROM {left}") == []
        with storage.write_transaction():
            assert database.execute_sql("SHOW lock_timeout").fetchone() == ("30s",)
        storage.stop()


def test_a_backup_through_pgbouncer_keeps_pg_dump_out_of_shared_sessions(reconnect, tmp_path):
    shop.adopt()
    url = reconnect(pooled=True, size=3)
    untouched, result = ask(url, SESSION), steward("backup", tmp_path / "portal.zip")
    assert (result.exit_code, "pooler in transaction mode" in result.stderr) == (0, True)
    assert ask(url, SESSION) == untouched


def test_a_backup_through_pgbouncer_in_session_mode_is_whole(reconnect, tmp_path):
    shop.adopt()
    reconnect(pooled=True, mode="session", size=5, password="p@ss/w%rd?#: ü")
    assert steward("backup", tmp_path / "portal.zip").stderr.startswith("Wrote")
    with zipfile.ZipFile(tmp_path / "portal.zip") as archive:
        assert any(name.startswith("application.") for name in archive.namelist())


def test_a_restore_through_pgbouncer_is_whole_and_leaves_nothing(reconnect, databases, tmp_path):
    shop.adopt()
    before, there = shop.contents(), databases.create()
    assert steward("backup", tmp_path / "portal.zip").exit_code == 0
    with servers.pgbouncer(there) as url:
        untouched = ask(url, SESSION)
        result = steward("restore", tmp_path / "portal.zip", STEWARD_DATABASE_URL=url)
        assert result.stderr.startswith("Restored."), result.stderr
        assert ask(url, SESSION) == untouched
    reconnect(there, pooled=False)
    assert (shop.contents(), len(shop.sql("SELECT * FROM cheap"))) == (before, 2)
