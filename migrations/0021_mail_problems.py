"""Webhooks that are disabled or throttled, and mails that cannot be fetched or moved."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
ALTER TABLE steward_webhook ADD COLUMN disabled_at TIMESTAMP;
ALTER TABLE steward_webhook ADD COLUMN throttled_until TIMESTAMP;
ALTER TABLE steward_webhook ADD COLUMN throttle_count INTEGER NOT NULL DEFAULT 0;

ALTER TABLE steward_inbox_mail
    ADD COLUMN problem VARCHAR(20) CHECK (problem IN ('too_large', 'unreadable'));
ALTER TABLE steward_inbox_mail ADD COLUMN error TEXT;
ALTER TABLE steward_inbox_mail ADD COLUMN retry_at TIMESTAMP;
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
