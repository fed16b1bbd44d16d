"""The language in which somebody last signed in."""

from peewee import Database

from portal.migrations import execute


def up(migrator: object, db: Database) -> None:
    execute(db, "ALTER TABLE steward_user ADD COLUMN browser_language VARCHAR(10)")
