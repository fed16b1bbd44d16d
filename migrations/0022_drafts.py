"""Forms that wait for their author to sign in again."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_draft (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    form_key VARCHAR(32) NOT NULL,
    source TEXT NOT NULL,
    path TEXT NOT NULL,
    fields TEXT NOT NULL,
    file_names TEXT NOT NULL,
    is_repeat BOOLEAN NOT NULL DEFAULT FALSE,
    created_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_draft_user ON steward_draft (user_id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
