"""Backups with client tools that are newer than the server.

STEWARD_TEST_NEWER_PG_TOOLS names the folder with such a pg_dump, pg_restore and psql.
"""

import os
import subprocess
import zipfile

import pytest

from portal.app import startup
from portal.checks import invariants
from tests.support import shop
from tests.support.commands import steward
from tests.support.databases import POSTGRES
from tests.support.programs import give_up

pytestmark = pytest.mark.skipif(not POSTGRES, reason="This needs PostgreSQL.")

LOOKALIKES = "COMMIT;\nSET transaction_timeout = 0;\n\\restrict a\n\\.\nBEGIN;"
"""Text that resembles the lines which are left out of a dump."""


@pytest.fixture
def newer():
    """The variables with which a command finds the newer tools first."""
    if not (folder := os.environ.get("STEWARD_TEST_NEWER_PG_TOOLS")):
        give_up("This test needs PostgreSQL 17's or later tools in STEWARD_TEST_NEWER_PG_TOOLS.")
    return {"PATH": folder + os.pathsep + os.environ["PATH"]}


@pytest.fixture
def application():
    shop.adopt()
    shop.sql('CREATE SCHEMA "Old Stock"; CREATE SCHEMA reports')
    shop.sql(f"INSERT INTO notes VALUES ('{LOOKALIKES}')")
    shop.sql(f"CREATE FUNCTION reports.said() RETURNS text RETURN '\n{LOOKALIKES}'")
    return contents()


def contents():
    said = shop.sql("SELECT reports.said(), '\"Old Stock\"'::regnamespace::text")
    return shop.contents(), shop.sql("SELECT * FROM cheap"), shop.sql("SELECT * FROM notes"), said


@pytest.fixture
def restored(databases, portal):
    def restore(file, **variables):
        there = databases.create()
        startup.start(portal.model_copy(update={"database_url": there}))
        shop.sql('CREATE SCHEMA "Old Stock"')
        result = steward("restore", file, **variables)
        assert (result.exit_code, invariants.breaches()) == (0, []), result.stderr
        return contents()

    return restore


def test_a_backup_made_with_newer_tools_restores_with_either(
    newer, application, restored, tmp_path
):
    file = tmp_path / "portal.zip"
    assert steward("backup", file, **newer).stderr.startswith("Wrote")
    assert restored(file, **newer) == application
    assert restored(file) == application


def test_an_archive_of_a_newer_pg_dump_restores(newer, application, restored, portal, tmp_path):
    """Earlier backups hold such an archive."""
    file, archive = tmp_path / "portal.zip", tmp_path / "application.dump"
    assert steward("backup", file, PATH=str(tmp_path)).exit_code == 0  # without a dump
    options = ["--format=custom", "--exclude-table=steward_*", f"--file={archive}"]
    subprocess.run(["pg_dump", *options, portal.database_url], env=newer, check=True)
    with zipfile.ZipFile(file, "a") as backup:
        backup.write(archive, archive.name)
    assert restored(file, **newer) == application


def test_a_script_that_fails_restores_nothing(newer, application, databases, portal, tmp_path):
    file = tmp_path / "portal.zip"
    assert steward("backup", file, **newer).exit_code == 0
    startup.start(portal.model_copy(update={"database_url": databases.create()}))
    shop.sql("CREATE VIEW cheap AS SELECT 1")
    result = steward("restore", file)
    assert (result.exit_code, '"cheap" already exists' in result.stderr) == (1, True)
    assert shop.sql("SELECT to_regclass('\"Maker\"'), to_regtype('item_state')") == [(None, None)]
