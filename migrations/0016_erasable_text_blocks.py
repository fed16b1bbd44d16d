"""A version of the text blocks stays as it is, but for an erasure's blanking of a name."""

from peewee import Database, SqliteDatabase

from portal.migrations import refuse

TABLE = "steward_definition_version"


def up(migrator: object, db: Database) -> None:
    is_sqlite = isinstance(db, SqliteDatabase)
    db.execute_sql(f"DROP TRIGGER {TABLE}_no_update{'' if is_sqlite else f' ON {TABLE}'}")
    differs = "IS NOT" if is_sqlite else "IS DISTINCT FROM"
    others = [f"NEW.{name} {differs} OLD.{name}" for name in ("id", "created_by_id", "created_at")]
    unblanked = "replace(NEW.document, '[erased]', '') = NEW.document"
    refuse(db, TABLE, "UPDATE", when=" OR ".join([*others, unblanked]))
