import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from playhouse.migrations import Runner

from portal import config, migrations, runtime, storage
from portal.audit import checks
from portal.demo import community
from portal.models import Product
from portal.moderation import proposals
from portal.operations.copying import NOT_COPIED, PREFIX
from tests.support import shop
from tests.support.commands import steward
from tests.support.databases import POSTGRES
from tests.support.factories import OPERATOR, make_product
from tests.support.probes import dump

GENERATED_KEYS = {"STEWARD_SECRET_KEY": "", "STEWARD_SEAL_KEY": ""}
needs_postgres = pytest.mark.skipif(not POSTGRES, reason="This needs PostgreSQL.")


def content():
    """What a backup holds: of PostgreSQL, only Steward's own tables."""
    held = PREFIX if POSTGRES else ""
    return {
        name: rows
        for name, rows in dump().items()
        if name.startswith(held) and not name.startswith(NOT_COPIED)
    }


def restore(file, folder, url=""):
    return steward(
        "restore", file, STEWARD_DATA=str(folder), STEWARD_DATABASE_URL=url, **GENERATED_KEYS
    )


@pytest.fixture
def backup(tmp_path):
    def make():
        path = tmp_path / "portal.zip"
        assert steward("backup", path).exit_code == 0
        return path

    return make


def test_restoring_brings_everything_back_with_its_keys(backup, databases, portal, tmp_path):
    community.build()
    gone = make_product("Gone")
    proposals.delete("product", str(gone.id), actor=OPERATOR)
    before, file, url = content(), backup(), databases.create()
    assert file.stat().st_mode & 0o077 == 0

    result = restore(file, tmp_path / "new", url)
    assert result.exit_code == 0, result.stderr
    runtime.start(config.isolated(data=tmp_path / "new", database_url=url))
    assert (content(), config.current().seal_key) == (before, portal.seal_key)
    assert make_product("Later").id > gone.id
    assert checks.breaches() == []


@needs_postgres
def test_a_portal_goes_to_sqlite_and_moves_back_whole(backup, databases, tmp_path):
    community.build()
    before, folder, url = content(), tmp_path / "new", databases.create()
    assert restore(backup(), folder).exit_code == 0
    there = {"STEWARD_DATA": str(folder), "STEWARD_DATABASE_URL": "", **GENERATED_KEYS}
    assert steward("check", **there).exit_code == 0

    with closing(sqlite3.connect(folder / "steward.db")) as file:
        file.execute("CREATE TABLE lending_library (id INTEGER PRIMARY KEY)")
        assert "application: lending_library. Move" in steward("move-to", url, **there).stderr
        file.execute("DROP TABLE lending_library")
    assert steward("move-to", url, **there).exit_code == 0
    assert "already holds a portal" in steward("move-to", url, **there).stderr
    runtime.start(config.isolated(data=folder, database_url=url))
    assert content() == before
    make_product("Later")
    assert checks.breaches() == []


def test_adopted_tables_come_back_or_are_named_as_absent(backup, databases, tmp_path):
    shop.adopt()
    before, file, url = content(), backup(), databases.create()
    if POSTGRES:
        assert "not in this database: Maker, Stock" in restore(file, tmp_path / "a", url).stderr
        return
    assert "not in this database" not in restore(file, tmp_path / "a", url).stderr
    runtime.start(config.isolated(data=tmp_path / "a", database_url=url))
    assert content() == before

    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute('CREATE TABLE "Maker" (id INTEGER PRIMARY KEY)')
    result = restore(file, tmp_path / "b", f"sqlite:///{tmp_path / 'other.db'}")
    assert "not in this database: Stock Item, order." in result.stderr


def test_restoring_beside_another_portal_keeps_its_seal_key(backup, databases, product, tmp_path):
    file, folder = backup(), tmp_path / "other"
    theirs = config.isolated(data=folder).seal_key
    result = restore(file, folder, databases.create())
    (kept,) = folder.glob("seal.key.replaced-*")
    assert (kept.read_text(), kept.stat().st_mode & 0o077) == (theirs, 0)
    assert kept.name in result.stderr


def test_a_backup_replaces_an_earlier_one_and_no_other_file(backup, tmp_path):
    assert backup() == backup()
    (other := tmp_path / "shop.db").write_text("precious")
    assert (steward("backup", other).exit_code, other.read_text()) == (1, "precious")


def test_a_portal_in_use_is_not_overwritten(backup, product):
    file = backup()
    make_product("Newer")
    result = steward("restore", file)
    assert (result.exit_code, "in use" in result.stderr, Product.select().count()) == (1, True, 2)


def test_another_seal_key_is_refused(backup, databases, product):
    result = steward(
        "restore", backup(), STEWARD_DATABASE_URL=databases.create(), STEWARD_SEAL_KEY="x" * 32
    )
    assert (result.exit_code, "STEWARD_SEAL_KEY" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: data[:900] + bytes(50) + data[950:]],
)
def test_a_damaged_backup_is_refused(damage, backup, product, tmp_path):
    file = backup()
    file.write_bytes(damage(file.read_bytes()))
    result = restore(file, tmp_path / "new")
    assert (result.exit_code, "damaged" in result.stderr) == (1, True)


def test_an_upgrade_of_a_sqlite_portal_leaves_a_copy_first(tmp_path):
    old = storage.open_database(f"sqlite:///{tmp_path / 'steward.db'}")
    Runner(old, str(Path(migrations.__file__).parent), table_name="steward_migration").up(
        "0001_accounts"
    )
    old.close_all()
    assert "0002_access" in runtime.start(config.isolated(data=tmp_path))
    with closing(sqlite3.connect(tmp_path / "steward.db.before-0002_access")) as copy:
        assert copy.execute("SELECT name FROM steward_migration").fetchall() == [("0001_accounts",)]
