"""How each governed table is set up, and which of the user's tables a target stands for."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_target_setup (
    target_id VARCHAR(200) NOT NULL PRIMARY KEY REFERENCES steward_target,
    source TEXT UNIQUE,
    label VARCHAR(100),
    enabled BOOLEAN NOT NULL DEFAULT TRUE,
    list_columns TEXT NOT NULL,
    read_only TEXT NOT NULL,
    hidden TEXT NOT NULL,
    known TEXT NOT NULL
);
CREATE INDEX steward_category_name ON steward_category (name, id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
