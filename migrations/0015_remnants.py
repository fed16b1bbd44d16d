"""The values of deleted records that the log must not show or cannot hold."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_remnant (
    id {id},
    entry_id BIGINT NOT NULL REFERENCES steward_log_entry,
    column_name TEXT NOT NULL,
    value TEXT,
    content {bytes}
);
CREATE UNIQUE INDEX steward_remnant_entry ON steward_remnant (entry_id, column_name);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
