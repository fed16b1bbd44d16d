"""Uploads for a table that does not exist yet, and how an upload reads in each encoding."""

from peewee import Database

# SQLite cannot drop NOT NULL, so the column is replaced.
STEPS = (
    "ALTER TABLE steward_upload RENAME COLUMN target_id TO former_target_id",
    "ALTER TABLE steward_upload ADD COLUMN target_id VARCHAR(200) REFERENCES steward_target",
    "UPDATE steward_upload SET target_id = former_target_id",
    "ALTER TABLE steward_upload DROP COLUMN former_target_id",
    "ALTER TABLE steward_upload ADD COLUMN new_table TEXT",
    "ALTER TABLE steward_upload ADD COLUMN readings TEXT",
)


def up(migrator: object, db: Database) -> None:
    for step in STEPS:
        db.execute_sql(step)
