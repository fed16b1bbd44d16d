"""Uploaded pictures and files, and the log entries that name them."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_file (
    id {id},
    token VARCHAR(31) NOT NULL UNIQUE,
    user_id BIGINT REFERENCES steward_user,
    name VARCHAR(200) NOT NULL,
    size BIGINT NOT NULL,
    digest VARCHAR(64) NOT NULL,
    is_picture BOOLEAN NOT NULL,
    is_new BOOLEAN NOT NULL DEFAULT TRUE,
    target VARCHAR(200),
    uploaded_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_file_user ON steward_file (user_id, digest);

CREATE TABLE steward_file_content (
    id {id},
    file_id BIGINT NOT NULL UNIQUE REFERENCES steward_file ON DELETE CASCADE,
    thumbnail {bytes},
    content {bytes} NOT NULL
);

CREATE TABLE steward_file_use (
    id {id},
    file_id BIGINT NOT NULL REFERENCES steward_file ON DELETE CASCADE,
    entry_id BIGINT NOT NULL REFERENCES steward_log_entry,
    column_name TEXT NOT NULL,
    version INTEGER
);
CREATE INDEX steward_file_use_file ON steward_file_use (file_id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
