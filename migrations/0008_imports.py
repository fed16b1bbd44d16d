"""Uploaded files, and how far their import has come."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_upload (
    id {id},
    target_id VARCHAR(200) NOT NULL REFERENCES steward_target,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    name VARCHAR(200) NOT NULL,
    size BIGINT NOT NULL,
    stage VARCHAR(20) NOT NULL,
    turn INTEGER NOT NULL,
    options TEXT NOT NULL,
    report TEXT,
    problem TEXT,
    percent INTEGER NOT NULL,
    operation VARCHAR(32),
    created_at TIMESTAMP NOT NULL,
    touched_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_upload_user ON steward_upload (user_id, id);

CREATE TABLE steward_upload_part (
    id {id},
    upload_id BIGINT NOT NULL REFERENCES steward_upload,
    content {bytes} NOT NULL
);
CREATE INDEX steward_upload_part_upload ON steward_upload_part (upload_id, id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
