"""Dates and decimals mean the same after a backup, a restore or a move."""

from portal.app import startup
from portal.core import config
from portal.moderation import record_changes, undo
from portal.records import adoption, tables
from tests.support.commands import steward
from tests.support.factories import OPERATOR, make_user
from tests.support.own_tables import adopt, only_postgres, only_sqlite, stored

GENERATED_KEYS = {"STEWARD_SECRET_KEY": "", "STEWARD_SEAL_KEY": ""}


def records():
    tables.invalidate_cache()
    return tables.get("t").present(["1", "2"])


def restore_into_sqlite(tmp_path):
    file, folder = tmp_path / "backup.zip", tmp_path / "restored"
    assert steward("backup", file).exit_code == 0
    place = {"STEWARD_DATA": str(folder), "STEWARD_DATABASE_URL": "", **GENERATED_KEYS}
    assert steward("restore", file, **place).exit_code == 0
    startup.start(config.isolated(data=folder))


@only_sqlite
def test_a_chosen_format_is_in_the_backup(tmp_path):
    adopt("v DATETIME", (44582400,))
    adoption.configure("t", {"formats": {"v": "unix-milliseconds"}}, actor=OPERATOR)
    restore_into_sqlite(tmp_path)
    assert records()["1"]["v"] == "1970-01-01T12:23:02.400000+00:00"


@only_postgres
def test_values_go_to_postgresql_and_back_by_their_stored_formats(databases, tmp_path):
    startup.start(config.isolated(data=tmp_path / "first"))
    rows = [(86400000, "03/04/2020", None, 49.816357), (1.5, None, None, None)]
    adopt("seen DATETIME, day DATE, later DATETIME, lat DECIMAL(9,6)", *rows)
    chosen = {"seen": "unix-milliseconds", "day": "MM/DD/YYYY", "later": "unix-seconds"}
    adoption.configure("t", {"formats": chosen}, actor=OPERATOR)
    before, url = records(), databases.create()
    deletion = record_changes.delete("t", "2", actor=OPERATOR)

    assert steward("move-to", url).exit_code == 0
    startup.start(config.isolated(data=tmp_path / "first", database_url=url))
    undo.revert(deletion.id, message="A slip", actor=make_user("ada", "admin"))
    assert records() == before
    assert before["1"]["seen"] == "1970-01-02T00:00:00+00:00"

    restore_into_sqlite(tmp_path)
    assert records() == before
    record_changes.update("t", "1", {"later": "2030-01-01T10:00Z"}, actor=OPERATOR)
    assert stored("later") == ["2030-01-01 10:00:00+00:00", None]
