import subprocess

import pytest

from portal.app import startup
from portal.core import config
from portal.core.errors import SetupError
from portal.models import BaseModel, database
from portal.operations.steward_tables import NOT_COPIED
from tests.support.commands import STEWARD, environment


def tables(base=BaseModel):
    for model in base.__subclasses__():
        yield from tables(model) if model.__subclasses__() else [model]


def test_the_models_match_the_migrated_schema():
    own = [model for model in tables() if model.__module__.startswith("portal.models")]
    modelled = {
        model._meta.table_name: {(f.column_name, f.null) for f in model._meta.sorted_fields}
        for model in own
    }
    migrated = {
        table: {(c.name, c.null and not c.primary_key) for c in database.get_columns(table)}
        for table in database.get_tables()
        if not table.startswith((*NOT_COPIED, "sqlite_"))
    }
    assert modelled == migrated


def test_processes_that_start_together_migrate_once(databases):
    env = environment() | {"STEWARD_DATABASE_URL": databases.create()}
    processes = [
        subprocess.Popen([STEWARD, "migrate"], env=env, stderr=subprocess.PIPE, text=True)
        for _ in range(3)
    ]
    said = [each.communicate()[1] for each in processes]
    assert [each.returncode for each in processes] == [0, 0, 0], said
    assert sum("Applied 0001" in each for each in said) == 1


def test_a_newer_database_is_refused(portal):
    database.execute_sql(
        "INSERT INTO steward_migration (name, applied) VALUES ('9999_later', '2030-01-01')"
    )
    with pytest.raises(SetupError, match="newer Steward"):
        startup.start(portal)


def test_keys_are_generated_once_and_kept_private(tmp_path):
    first, second = (config.isolated(data=tmp_path / "new") for _ in range(2))
    assert first.secret_key == second.secret_key != first.seal_key
    assert (tmp_path / "new" / "seal.key").stat().st_mode & 0o077 == 0
