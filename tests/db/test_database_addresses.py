"""Which databases are taken, which are refused with the cause, and that no password is shown."""

import os
import shutil
import sqlite3
import subprocess
import traceback
from unittest.mock import patch

import peewee
import pytest

from portal.app import startup
from portal.core import config
from portal.core.errors import SetupError
from tests.support import servers, shop
from tests.support.commands import steward
from tests.support.databases import POSTGRES
from tests.support.programs import require_program

needs_postgres = pytest.mark.skipif(not POSTGRES, reason="This needs PostgreSQL.")


def refusals(url, folder, **variables):
    """What is said when a portal is opened at the address, and when one is moved there."""
    on_sqlite = {"STEWARD_DATABASE_URL": f"sqlite:///{folder / 'moving.db'}"}
    results = [
        steward("migrate", STEWARD_DATABASE_URL=url, **variables),
        steward("move-to", url, **on_sqlite, **variables),
    ]
    assert [result.exit_code for result in results] == [1, 1]
    return [result.output for result in results]


@needs_postgres
def test_the_short_scheme_works(portal, databases, tmp_path, product):
    with servers.pgbouncer(portal.database_url, password="p@ss/w%rd?#") as url:
        short = url.replace("postgresql:", "postgres:")
        assert "Oats" in steward("export", "product", STEWARD_DATABASE_URL=short).stdout
        wrong = short.replace("p%40ss", "hunter2")
        for said in refusals(wrong, tmp_path):
            assert ("authentication failed" in said, "hunter2" in said) == (True, False)
    there = databases.create().replace("postgresql:", "postgres:")
    on_sqlite = {"STEWARD_DATABASE_URL": f"sqlite:///{tmp_path / 'moving.db'}"}
    assert steward("move-to", there, **on_sqlite).exit_code == 0


@pytest.mark.once
def test_a_parameter_of_another_driver_is_named(portal, tmp_path):
    pytest.importorskip("psycopg")
    place = f"127.0.0.1:{servers.free_port()}"
    url = f"postgres://ada:hunter2@{place}/shop?schema=public&sslmode=disable&pgbouncer=true"
    for said in refusals(url, tmp_path):
        assert ("remove schema, pgbouncer" in said, "hunter2" in said) == (True, False)


@pytest.mark.once
def test_no_refusal_of_an_address_holds_its_password(portal, tmp_path):
    """Whatever libpq makes of an address, it connects to loopback, at a port that is free."""
    pytest.importorskip("psycopg")
    port = servers.free_port()
    nowhere = {"PGHOSTADDR": "127.0.0.1", "PGPORT": str(port)}
    place = f"127.0.0.1:{port}"
    passwords = [f"hunter{odd}hunter" for odd in ("", "@", "/", "%", "%ff", "%00", " ", "?", "@a/")]
    addresses = [f"postgres://ada:{password}@{place}/shop" for password in passwords]
    addresses += [
        f"postgresql://ada:{port}/hunter@{place}/shop",
        f"postgresql://ada:hunter/hunter?user=@{place}/shop",
        f"postgresql://ada:hunter@[{place}/shop",
        f"postgresql://ada@{place}/shop?password=hunter&hunter",
        f"postgresql://ada@{place}/shop?p%61ssword=hunter&hunter=1",
        f"postgresql://ada:hunter?hunter=%@{place}/shop",
        f"postgresql://{place}?password=hunter@hunter",
        f"postgresql+psycopg://ada:hunter@{place}/shop",
        f"postgress://ada:hunter@{place}/shop",
        f"postgresql:/ada:hunter@{place}/shop",
        f"ada:hunter@{place}/shop",
        "host=127.0.0.1 password=hunter",
    ]
    for url in addresses:
        with patch.dict(os.environ, nowhere), pytest.raises(SetupError) as raised:
            startup.start(config.isolated(data=tmp_path, database_url=url))
        startup.start(portal)
        said = [*traceback.format_exception(raised.value), *refusals(url, tmp_path, **nowhere)]
        assert "hunter" not in "".join(said), url


@pytest.mark.once
@pytest.mark.parametrize(
    "command", [["backup"], ["restore"], ["migrate"], ["move-to", "there"], []]
)
def test_an_address_in_the_wrong_place_is_not_echoed(command):
    result = steward(*command, "postgres://ada:hunter2@127.0.0.1/shop")
    assert ("Error" in result.output, "hunter2" in result.output) == (True, False)


@needs_postgres
def test_the_tools_get_no_secret_as_an_argument(portal, tmp_path):
    shop.adopt()
    (spy := tmp_path / "pg_dump").write_text(
        f'#!/bin/sh\necho "$@" >> {tmp_path}/arguments\nexec {shutil.which("pg_dump")} "$@"\n'
    )
    spy.chmod(0o700)
    with servers.pgbouncer(portal.database_url, mode="session", size=5, password="hunter2") as url:
        variables = {
            "STEWARD_DATABASE_URL": f"{url}?sslpassword=hunter3",
            "PATH": f"{tmp_path}:{os.environ['PATH']}",
        }
        assert steward("backup", tmp_path / "portal.zip", **variables).stderr.startswith("Wrote")
    assert "hunter" not in (tmp_path / "arguments").read_text()


@pytest.mark.once
@pytest.mark.parametrize("scheme", ["mysql", "mysql+pymysql", "jdbc:mysql"])
def test_a_mysql_address_is_refused_by_name(scheme, tmp_path):
    for said in refusals(f"{scheme}://ada:hunter2@127.0.0.1/shop", tmp_path):
        assert ("not on MySQL" in said, "hunter2" in said) == (True, False)


@needs_postgres
@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_in_another_encoding_is_refused_untouched(encoding, databases, tmp_path):
    psycopg = pytest.importorskip("psycopg")
    url = databases.create(encoding=encoding)
    assert steward("backup", tmp_path / "portal.zip").exit_code == 0
    restoring = steward("restore", tmp_path / "portal.zip", STEWARD_DATABASE_URL=url).stderr
    for said in (*refusals(url, tmp_path), restoring):
        assert f"encoding is {encoding}, and Steward needs UTF8" in said
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT * FROM pg_stat_user_tables").fetchall() == []


@needs_postgres
def test_a_portal_that_is_in_latin1_already_opens_with_a_warning(databases, caplog, product):
    original = config.current().database_url
    url = databases.create(encoding="LATIN1")
    script = subprocess.check_output([require_program("pg_dump"), original])
    subprocess.run(["psql", "--quiet", url], input=script, capture_output=True, check=True)
    assert "Oats" in steward("export", "product", STEWARD_DATABASE_URL=url).stdout
    assert "encoding is LATIN1, and Steward needs UTF8" in caplog.text


@needs_postgres
def test_an_old_postgresql_is_refused(databases, tmp_path):
    settings = config.isolated(data=tmp_path, database_url=databases.create())
    old = patch("psycopg.ConnectionInfo.server_version", 120022)
    with old, pytest.raises(SetupError, match="PostgreSQL 12, and Steward needs 13 or later"):
        startup.start(settings)


@pytest.mark.once
def test_an_old_sqlite_is_refused_before_a_file_is_made(tmp_path, monkeypatch):
    settings = config.isolated(data=tmp_path)
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(SetupError, match=r"SQLite 3\.34\.1, and Steward needs 3\.37 or later"):
        startup.start(settings)
    monkeypatch.undo()
    assert not (tmp_path / "steward.db").exists()


@pytest.mark.once
def test_a_sqlite_without_full_text_search_is_refused(tmp_path, monkeypatch):
    execute = peewee.SqliteDatabase.execute_sql

    def without_fts5(db, sql, *more):
        return execute(db, sql.replace("USING fts5", "USING absent"), *more)

    monkeypatch.setattr(peewee.SqliteDatabase, "execute_sql", without_fts5)
    with pytest.raises(SetupError, match="lacks FTS5"):
        startup.start(config.isolated(data=tmp_path))
    monkeypatch.undo()


@pytest.mark.once
def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    (file := tmp_path / "shop.csv").write_text("name\nOats\n" * 100)
    said = steward("migrate", STEWARD_DATABASE_URL=f"sqlite:///{file}").stderr
    assert f"{file}: file is not a database" in said
    assert file.read_text() == "name\nOats\n" * 100
