import pytest

from portal.app import startup
from portal.checks import invariants
from portal.core import config
from portal.core.errors import SetupError
from portal.db import rows, storage
from portal.moderation import record_changes, undo
from portal.operations import backups
from portal.operations import made_tables as copying
from portal.policy.policy import Policy
from portal.records import adoption, fields, made_tables, tables
from tests.operations.test_backups import in_folder, needs_postgres, restore
from tests.support.commands import steward
from tests.support.factories import OPERATOR, make_product
from tests.support.made import make, make_every_type, records_of, sql, structure_of
from tests.support.probes import at_once

LANDS = ("CREATE TABLE lands (code TEXT PRIMARY KEY)", "INSERT INTO lands VALUES ('02')")
NAMES = ("wells", 'Old "taps" 100%')


def build(*, adopts=True):
    """Returns a change from before its field got another type."""
    make_every_type()
    targets = {"sold": "product", "well": "wells"}
    if adopts:
        for statement in LANDS:
            sql(statement)
        adoption.adopt({"lands": None}, actor=OPERATOR)
        targets["land"] = "lands"
    refer = {name: {"type": "reference", "target": target} for name, target in targets.items()}
    make(NAMES[1], refer, [[make_product("Oats").id, 2, "02"][: len(targets)]])
    made_tables.archive(NAMES[1], actor=OPERATOR)
    changed = record_changes.update("wells", "2", {"count": 4}, actor=OPERATOR)
    fields.change("wells", "count", {"type": "text"}, actor=OPERATOR)
    fields.remove("wells", "kind", actor=OPERATOR)
    gone = record_changes.create("wells", {"name": "Gone"}, actor=OPERATOR)
    record_changes.delete("wells", gone.key, actor=OPERATOR)
    return changed


def state():
    return {
        name: (records_of(name), structure_of(name), tables.get(name).setup.fields)
        for name in NAMES
    }


def assert_whole(before, changed):
    assert state() == before
    assert [c.table for c in adoption.candidates(Policy(OPERATOR)) if not c.target] == []
    assert record_changes.create("wells", {"name": "Later"}, actor=OPERATOR).key == "4"
    undo.revert(changed.id, actor=OPERATOR, message="Mistaken")
    assert records_of("wells")["2"]["count"] == "-3"
    assert invariants.breaches() == []


def back_up(folder, **variables):
    assert steward("backup", folder / "portal.zip", **variables).exit_code == 0
    return folder / "portal.zip"


def run_in(url, *statements):
    db = storage.open_database(url)
    for statement in statements:
        rows.run(db, statement)
    db.close_all()


@pytest.mark.parametrize("case", ["alone", "adopted", "application is there", "no pg_dump"])
def test_a_backup_carries_made_tables_whole(databases, tmp_path, case):
    changed, url = build(adopts=case != "alone"), databases.create()
    before, file = state(), back_up(tmp_path, **{"PATH": ""} if case == "no pg_dump" else {})
    if case == "application is there":
        run_in(url, *LANDS)
    result = restore(file, tmp_path / "new", url)
    assert (result.exit_code, "Not carried" in result.stderr) == (0, False), result.stderr
    startup.start(config.isolated(data=tmp_path / "new", database_url=url))
    assert_whole(before, changed)


@needs_postgres
def test_they_go_to_sqlite_and_move_back_with_every_digit(databases, tmp_path):
    changed, folder, url = build(), tmp_path / "new", databases.create()
    record_changes.update("wells", "1", {"price": "0.12345678901234567891"}, actor=OPERATOR)
    sql("UPDATE wells SET built = 'infinity' WHERE id = 1")
    before = state()
    assert restore(back_up(tmp_path), folder).exit_code == 0
    startup.start(config.isolated(data=folder))
    assert state() == before

    run_in(url, *LANDS)
    assert steward("move-to", url, **in_folder(folder)).exit_code == 0
    startup.start(config.isolated(data=folder, database_url=url))
    assert_whole(before, changed)


def test_a_table_of_the_same_name_is_kept_only_if_it_is_the_same(databases, tmp_path):
    make("taps", {"name": {}}, [["North"]])
    file, url = back_up(tmp_path), databases.create()
    run_in(
        url, "CREATE TABLE other (a TEXT)", "CREATE TABLE taps (id BIGINT PRIMARY KEY, name TEXT)"
    )
    run_in(url, "INSERT INTO taps VALUES (1, 'Theirs')")
    assert (
        "something else by the name of the table taps" in restore(file, tmp_path / "a", url).stderr
    )

    run_in(url, "UPDATE taps SET name = 'North'")
    assert restore(file, tmp_path / "a", url).exit_code == 0


@needs_postgres
def test_a_backup_is_refused_rather_than_miss_a_table_that_was_just_retyped(tmp_path, monkeypatch):
    make("taps", {"flow": {}}, [["5"]])
    hold = copying.hold

    def retype_first(db):
        assert at_once([lambda: fields.change("taps", "flow", {"type": "integer"}, actor=OPERATOR)])
        hold(db)

    monkeypatch.setattr(copying, "hold", retype_first)
    with pytest.raises(SetupError, match="altered just now"):
        backups.back_up(tmp_path / "portal.zip")
