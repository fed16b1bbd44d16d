"""The outbox, notifications, mail texts, webhooks and the turns of timed jobs."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_webhook (
    id {id},
    name VARCHAR(100) NOT NULL UNIQUE,
    url TEXT NOT NULL,
    topics TEXT NOT NULL,
    salt VARCHAR(32) NOT NULL,
    active BOOLEAN NOT NULL DEFAULT TRUE
);

CREATE TABLE steward_outgoing (
    id {id},
    uid VARCHAR(32) NOT NULL,
    channel VARCHAR(20) NOT NULL CHECK (channel IN ('portal', 'statements', 'webhook')),
    state VARCHAR(20) NOT NULL
        CHECK (state IN ('waiting', 'delivered', 'failed', 'expired', 'cancelled')),
    user_id BIGINT REFERENCES steward_user,
    webhook_id BIGINT REFERENCES steward_webhook ON DELETE CASCADE,
    recipient TEXT NOT NULL,
    subject TEXT NOT NULL,
    body TEXT,
    headers TEXT,
    is_secret BOOLEAN NOT NULL DEFAULT FALSE,
    reference VARCHAR(200),
    attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT,
    lease VARCHAR(32),
    created_at TIMESTAMP NOT NULL,
    due_at TIMESTAMP NOT NULL,
    expires_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    CHECK (state <> 'waiting' OR body IS NOT NULL),
    CHECK (NOT is_secret OR state IN ('waiting', 'failed') OR body IS NULL)
);
CREATE INDEX steward_outgoing_due ON steward_outgoing (state, channel, due_at);
CREATE INDEX steward_outgoing_state ON steward_outgoing (state, id);
CREATE INDEX steward_outgoing_troubled ON steward_outgoing (state) WHERE error IS NOT NULL;
CREATE INDEX steward_outgoing_reference ON steward_outgoing (reference);
CREATE INDEX steward_outgoing_webhook ON steward_outgoing (webhook_id);
CREATE INDEX steward_outgoing_finished ON steward_outgoing (finished_at);

CREATE TABLE steward_outgoing_file (
    id {id},
    outgoing_id BIGINT NOT NULL REFERENCES steward_outgoing ON DELETE CASCADE,
    name TEXT NOT NULL,
    media_type TEXT NOT NULL,
    content {bytes} NOT NULL
);
CREATE INDEX steward_outgoing_file_outgoing ON steward_outgoing_file (outgoing_id);

CREATE TABLE steward_notification (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    message_id BIGINT REFERENCES steward_message,
    text_key VARCHAR(100) NOT NULL,
    operation VARCHAR(32) NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    path TEXT NOT NULL,
    created_at TIMESTAMP NOT NULL,
    read_at TIMESTAMP,
    mailed_at TIMESTAMP,
    summary_due_at TIMESTAMP
);
CREATE INDEX steward_notification_user ON steward_notification (user_id, id);
CREATE INDEX steward_notification_unread ON steward_notification (user_id, read_at, id);
CREATE INDEX steward_notification_operation ON steward_notification (operation, user_id);
CREATE INDEX steward_notification_mailed ON steward_notification (user_id, mailed_at);
CREATE INDEX steward_notification_summary ON steward_notification (summary_due_at);
CREATE INDEX steward_notification_created ON steward_notification (created_at);

CREATE TABLE steward_mail_preference (
    user_id BIGINT NOT NULL PRIMARY KEY REFERENCES steward_user,
    pace VARCHAR(20) NOT NULL CHECK (pace IN ('at_once', 'daily', 'never'))
);

CREATE TABLE steward_mail_wording (
    key VARCHAR(100) NOT NULL,
    language VARCHAR(10) NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (key, language)
);

CREATE TABLE steward_job_turn (
    name VARCHAR(200) NOT NULL PRIMARY KEY, lease VARCHAR(32), due_at TIMESTAMP NOT NULL
);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
