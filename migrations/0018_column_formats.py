"""The format in which each column of an adopted table holds its dates, times or booleans."""

from peewee import Database


def up(migrator: object, db: Database) -> None:
    db.execute_sql("ALTER TABLE steward_target_setup ADD COLUMN formats TEXT NOT NULL DEFAULT '{}'")
