import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from playhouse.migrations import Runner

from portal import migrations
from portal.app import startup
from portal.checks import invariants
from portal.core import config
from portal.core.errors import Invalid
from portal.db import storage
from portal.demo import community
from portal.models import Product
from portal.moderation import record_changes
from portal.operations.steward_tables import NOT_COPIED, PREFIX
from portal.records import adoption, tables
from tests.support import shop
from tests.support.commands import steward
from tests.support.databases import POSTGRES
from tests.support.factories import OPERATOR, make_product
from tests.support.probes import dump

GENERATED_KEYS = {"STEWARD_SECRET_KEY": "", "STEWARD_SEAL_KEY": ""}
LOOSE = (
    "PRAGMA foreign_keys = 0",
    """CREATE TABLE Loose (id INTEGER PRIMARY KEY AUTOINCREMENT, -- it's CHECK (nothing)
        Cost NUMERIC(4,1) CHECK ([cost] >= 0), Size INTEGER, Day DATE, Seen DATETIME,
        Open BOOLEAN DEFAULT 1, maker INTEGER REFERENCES maker)""",
    "CREATE UNIQUE INDEX one_a_day ON loose (day)",
    """INSERT INTO Loose VALUES (1, 1.25, 'large', '31.12.2030', 1700000000, 'N', 99),
        (7, 2, 3, NULL, NULL, NULL, NULL)""",
    "DELETE FROM Loose WHERE id = 7",
)
"""What SQLite lets pass: values of another type or spelling, and a reference to nothing."""

needs_postgres = pytest.mark.skipif(not POSTGRES, reason="This needs PostgreSQL.")


def content(prefix=""):
    return {
        name: rows
        for name, rows in dump().items()
        if name.startswith(prefix) and not name.startswith(NOT_COPIED)
    }


def adopted_records():
    """The adopted tables as Steward reads them, which must not depend on the kind of database."""
    tables.invalidate_cache()
    found = {t.name: dict(t.scan(t.rows())) for t in tables.all_tables() if t.adopted}
    assert found
    return found


def make_table(url, name):
    db = storage.open_database(url)
    db.execute_sql(f'CREATE TABLE "{name}" (id INTEGER PRIMARY KEY)')
    db.close_all()


def in_folder(folder):
    return {"STEWARD_DATA": str(folder), "STEWARD_DATABASE_URL": "", **GENERATED_KEYS}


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
    record_changes.delete("product", str(gone.id), actor=OPERATOR)
    before, file, url = content(), backup(), databases.create()
    assert file.stat().st_mode & 0o077 == 0

    result = restore(file, tmp_path / "new", url)
    assert result.exit_code == 0, result.stderr
    startup.start(config.isolated(data=tmp_path / "new", database_url=url))
    assert (content(), config.current().seal_key) == (before, portal.seal_key)
    assert make_product("Later").id > gone.id
    assert invariants.breaches() == []


@needs_postgres
def test_a_portal_goes_to_sqlite_and_moves_back_whole(backup, databases, tmp_path):
    community.build()
    before, folder, url = (content(PREFIX), adopted_records()), tmp_path / "new", databases.create()
    assert "SQLite does not get your application's checks" in restore(backup(), folder).stderr
    assert steward("check", **in_folder(folder)).exit_code == 0

    assert steward("move-to", url, **in_folder(folder)).exit_code == 0
    assert "already holds a portal" in steward("move-to", url, **in_folder(folder)).stderr
    startup.start(config.isolated(data=folder, database_url=url))
    assert (content(PREFIX), adopted_records()) == before
    make_product("Later")
    assert invariants.breaches() == []


def test_an_application_comes_back_with_its_rules(backup, databases, portal):
    shop.adopt()
    before, file, url = (content(), shop.contents()), backup(), databases.create()
    make_table(url, "unrelated")

    assert steward("restore", file, STEWARD_DATABASE_URL=url).stderr.startswith("Restored.")
    startup.start(portal.model_copy(update={"database_url": url}))
    shop.sql("DROP TABLE unrelated")
    assert (content(), shop.contents()) == before
    assert len(shop.sql("SELECT * FROM cheap")) == 2
    with pytest.raises(Invalid, match="No junk here"):
        record_changes.update("Stock Item", shop.LAMP, {"comment": "junk"}, actor=OPERATOR)


def test_a_database_that_has_the_applications_tables_keeps_them(backup, databases, tmp_path):
    shop.adopt()
    file, url = backup(), databases.create()
    make_table(url, "Maker")
    assert "not in this database: Stock Item, order." in restore(file, tmp_path / "a", url).stderr
    startup.start(config.isolated(data=tmp_path / "a", database_url=url))
    assert shop.sql('SELECT * FROM "Maker"') == []


@needs_postgres
def test_without_pg_dump_the_rows_still_come_back(databases, tmp_path):
    shop.adopt()
    before, file, url = adopted_records(), tmp_path / "portal.zip", databases.create()
    assert "pg_dump is not installed" in steward("backup", file, PATH=str(tmp_path)).stderr
    assert restore(file, tmp_path / "new", url).exit_code == 0
    startup.start(config.isolated(data=tmp_path / "new", database_url=url))
    assert adopted_records() == before


@needs_postgres
def test_without_pg_restore_nothing_is_restored_by_halves(backup, databases):
    shop.adopt()
    file, there = backup(), {"STEWARD_DATABASE_URL": databases.create()}
    result = steward("restore", file, PATH=str(file.parent), **there)
    assert (result.exit_code, "is not installed" in result.stderr) == (1, True)
    assert steward("restore", file, **there).exit_code == 0


@needs_postgres
def test_a_sqlite_application_moves_along_and_what_cannot_is_named(databases, tmp_path):
    folder, url, taken = tmp_path / "shop", databases.create(), databases.create()
    startup.start(config.isolated(data=folder))
    shop.build()
    for statement in LOOSE:
        shop.sql(statement)
    adoption.adopt(None, actor=OPERATOR)
    before = adopted_records()

    make_table(taken, "notes")
    assert "but not Loose, Maker" in steward("move-to", taken, **in_folder(folder)).stderr
    assert steward("move-to", url, **in_folder(folder)).stderr.splitlines()[:-1] == [
        "Loose.Cost is now NUMERIC: not all its values are NUMERIC(4,1).",
        "Loose.Size is now TEXT: not all its values are INTEGER.",
        "Not carried over: the default of Stock Item.id.",
        "Not carried over: the formula of Stock Item.gross, whose values are kept.",
        "Not carried over: the trigger count_edits.",
        "Not carried over: the trigger no_junk.",
        "Not carried over: the view cheap.",
    ]
    startup.start(config.isolated(data=folder, database_url=url))
    assert adopted_records() == before
    assert shop.sql('INSERT INTO "Loose" ("Cost") VALUES (1) RETURNING id, "Open"') == [(8, True)]
    for broken in ('"Cost" = -1', "maker = 98", "\"Day\" = '2030-12-31'"):
        with pytest.raises(Exception, match="violates"):
            shop.sql(f'UPDATE "Loose" SET {broken} WHERE id = 8')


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


@pytest.mark.parametrize(
    ("folders", "emptied", "said"),
    [
        (["portal"], None, "Restored."),
        (["portal"], "steward.db", "steward.db is missing or empty"),
        (["monday", "friday"], None, "more than one manifest.json"),
    ],
)
def test_a_backup_that_was_packed_again_restores_if_it_is_whole(
    folders, emptied, said, backup, product, tmp_path
):
    with zipfile.ZipFile(backup()) as first, zipfile.ZipFile(tmp_path / "again.zip", "w") as again:
        for folder in folders:
            for name in first.namelist():
                again.writestr(f"{folder}/{name}", b"" if name == emptied else first.read(name))
    assert said in restore(tmp_path / "again.zip", tmp_path / "new").stderr
    exported = steward("export", "product", **in_folder(tmp_path / "new")).stdout
    assert ("Oats" in exported) == (said == "Restored.")


def test_an_upgrade_of_a_sqlite_portal_leaves_a_copy_first(tmp_path):
    old = storage.open_database(f"sqlite:///{tmp_path / 'steward.db'}")
    Runner(old, str(Path(migrations.__file__).parent), table_name="steward_migration").up(
        "0001_accounts"
    )
    old.close_all()
    assert "0002_access" in startup.start(config.isolated(data=tmp_path))
    with closing(sqlite3.connect(tmp_path / "steward.db.before-0002_access")) as copy:
        assert copy.execute("SELECT name FROM steward_migration").fetchall() == [("0001_accounts",)]
