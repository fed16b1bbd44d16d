"""Statements, their inbox, text blocks and stationery, and the six groups that are their roles."""

from peewee import Database

from portal.migrations import execute, refuse

SCHEMA = """
INSERT INTO steward_group (name, description, builtin) VALUES
    ('statement-access', 'Needed for anything to do with statements. Reads them.', TRUE),
    ('statement-admin', 'Sets up text blocks, letterhead, departments and notifications.', TRUE),
    ('statement-official', 'Is in charge of statements, from the inbox to dispatch.', TRUE),
    ('statement-division', 'Contributes to statements for a department.', TRUE),
    ('statement-approver', 'Approves letters, or sends them back.', TRUE),
    ('statement-guest', 'Browses open and finished statements.', TRUE);

CREATE TABLE steward_department (id {id}, group_id BIGINT NOT NULL UNIQUE REFERENCES steward_group);

CREATE TABLE steward_definition_version (
    id {id},
    document TEXT NOT NULL,
    created_by_id BIGINT REFERENCES steward_user,
    created_at TIMESTAMP
);
INSERT INTO steward_definition_version (document) VALUES ('{{"groups": []}}');

CREATE TABLE steward_stationery (id {id}, layout TEXT, letterhead_name TEXT, letterhead {bytes});

CREATE TABLE steward_task_notice (
    id {id}, task VARCHAR(20) NOT NULL UNIQUE, circles TEXT NOT NULL, subject TEXT, body TEXT
);

CREATE TABLE steward_inbox_mail (
    id {id},
    folder VARCHAR(10) NOT NULL CHECK (folder IN ('INBOX', 'PROCESSED', 'OTHER')),
    mailbox TEXT,
    uid BIGINT,
    awaits_move BOOLEAN NOT NULL,
    digest VARCHAR(64) NOT NULL,
    message_id TEXT,
    subject TEXT NOT NULL,
    sender TEXT NOT NULL,
    sent_at TIMESTAMP,
    fetched_at TIMESTAMP NOT NULL,
    text TEXT NOT NULL,
    attachments TEXT NOT NULL,
    UNIQUE (mailbox, uid),
    CHECK ((mailbox IS NULL) = (uid IS NULL))
);
CREATE INDEX steward_inbox_mail_folder ON steward_inbox_mail (folder, id);
CREATE INDEX steward_inbox_mail_digest ON steward_inbox_mail (digest);
CREATE INDEX steward_inbox_mail_moving ON steward_inbox_mail (id) WHERE awaits_move;

CREATE TABLE steward_mail_source (
    id {id},
    mail_id BIGINT NOT NULL UNIQUE REFERENCES steward_inbox_mail ON DELETE CASCADE,
    content {bytes} NOT NULL
);

CREATE TABLE steward_statement (
    id {id},
    title VARCHAR(300) NOT NULL,
    type VARCHAR(200),
    received_on DATE NOT NULL,
    due_on DATE CHECK (due_on >= received_on),
    city VARCHAR(200),
    district VARCHAR(200),
    reference VARCHAR(200),
    contact_organisation VARCHAR(200),
    contact_name VARCHAR(200),
    contact_street VARCHAR(200),
    contact_postal_code VARCHAR(200),
    contact_city VARCHAR(200),
    contact_country VARCHAR(200),
    contact_email VARCHAR(254),
    mail_id BIGINT UNIQUE REFERENCES steward_inbox_mail,
    task VARCHAR(20) NOT NULL,
    task_since TIMESTAMP NOT NULL,
    is_negative BOOLEAN NOT NULL,
    sent_by VARCHAR(10),
    claimed_by_id BIGINT REFERENCES steward_user,
    claimed_until TIMESTAMP,
    CHECK ((claimed_by_id IS NULL) = (claimed_until IS NULL)),
    CHECK ((task = 'finished') = (sent_by IS NOT NULL))
);
CREATE INDEX steward_statement_task ON steward_statement (task, due_on, id);
CREATE INDEX steward_statement_due ON steward_statement (due_on, id);
CREATE INDEX steward_statement_claim ON steward_statement (claimed_until);

CREATE TABLE steward_involvement (
    id {id},
    statement_id BIGINT NOT NULL REFERENCES steward_statement,
    group_id BIGINT NOT NULL REFERENCES steward_group,
    done_by_id BIGINT REFERENCES steward_user,
    done_at TIMESTAMP,
    UNIQUE (statement_id, group_id)
);

CREATE TABLE steward_statement_writer (
    id {id},
    statement_id BIGINT NOT NULL REFERENCES steward_statement,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    UNIQUE (statement_id, user_id)
);

CREATE TABLE steward_statement_text (
    id {id},
    statement_id BIGINT NOT NULL UNIQUE REFERENCES steward_statement,
    definition_id BIGINT NOT NULL REFERENCES steward_definition_version,
    arrangement TEXT NOT NULL,
    version INTEGER NOT NULL
);

CREATE TABLE steward_statement_letter (
    id {id},
    statement_id BIGINT NOT NULL UNIQUE REFERENCES steward_statement,
    dated DATE NOT NULL,
    language VARCHAR(5) NOT NULL,
    digest VARCHAR(64) NOT NULL,
    content {bytes} NOT NULL
);

CREATE TABLE steward_statement_file (
    id {id},
    statement_id BIGINT NOT NULL REFERENCES steward_statement,
    name VARCHAR(200) NOT NULL,
    media_type TEXT NOT NULL,
    size INTEGER NOT NULL,
    position INTEGER,
    enclosed BOOLEAN NOT NULL,
    added_by_id BIGINT REFERENCES steward_user,
    content {bytes} NOT NULL,
    UNIQUE (statement_id, position)
);

CREATE TABLE steward_statement_comment (
    id {id},
    statement_id BIGINT NOT NULL REFERENCES steward_statement,
    author_id BIGINT NOT NULL REFERENCES steward_user,
    text TEXT,
    sends_back BOOLEAN NOT NULL,
    created_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_statement_comment_statement ON steward_statement_comment (statement_id);
CREATE INDEX steward_statement_comment_author ON steward_statement_comment (author_id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
    refuse(db, "steward_definition_version", "UPDATE")
    refuse(db, "steward_statement_letter", "UPDATE")
