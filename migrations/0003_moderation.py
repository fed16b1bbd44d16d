"""The log, submissions with their reviews, validations and threads, and the ledgers."""

from peewee import Database

from portal.migrations import execute, refuse

SCHEMA = """
CREATE TABLE steward_log_entry (
    id {id},
    time TIMESTAMP NOT NULL,
    operation VARCHAR(32) NOT NULL,
    user_id BIGINT REFERENCES steward_user,
    agent VARCHAR(20),
    event VARCHAR(40) NOT NULL,
    target VARCHAR(200) NOT NULL,
    key TEXT,
    action VARCHAR(50),
    submission_id BIGINT,
    audience VARCHAR(20) NOT NULL,
    about_id BIGINT REFERENCES steward_user,
    "old" TEXT,
    "new" TEXT,
    details TEXT,
    salt VARCHAR(32),
    digest VARCHAR(64) NOT NULL,
    seal VARCHAR(64) NOT NULL,
    CHECK ((user_id IS NULL) <> (agent IS NULL))
);
CREATE INDEX steward_log_entry_record ON steward_log_entry (target, key, id);
CREATE INDEX steward_log_entry_user ON steward_log_entry (user_id, id);
CREATE INDEX steward_log_entry_about ON steward_log_entry (about_id, id);
CREATE INDEX steward_log_entry_submission ON steward_log_entry (submission_id);

CREATE TABLE steward_submission (
    id {id},
    target_id VARCHAR(200) NOT NULL REFERENCES steward_target,
    key TEXT,
    action_id VARCHAR(50) NOT NULL REFERENCES steward_action,
    title TEXT NOT NULL,
    author_id BIGINT REFERENCES steward_user,
    entered_by_id BIGINT REFERENCES steward_user,
    operation VARCHAR(32) NOT NULL,
    held BOOLEAN NOT NULL,
    created_at TIMESTAMP NOT NULL,
    version INTEGER NOT NULL,
    entry_id BIGINT REFERENCES steward_log_entry,
    fingerprint VARCHAR(64),
    updated_at TIMESTAMP,
    updated_by_id BIGINT REFERENCES steward_user,
    status VARCHAR(20) NOT NULL,
    status_at TIMESTAMP NOT NULL,
    status_by_id BIGINT REFERENCES steward_user,
    validation VARCHAR(20) NOT NULL,
    exam_cause VARCHAR(20),
    priority INTEGER NOT NULL,
    claimed_by_id BIGINT REFERENCES steward_user,
    claimed_until TIMESTAMP,
    amount BIGINT CHECK (amount > 0),
    worked_on DATE,
    points INTEGER,
    reward_cut VARCHAR(30)
);
CREATE INDEX steward_submission_queue ON steward_submission (status, priority, id);
CREATE INDEX steward_submission_record ON steward_submission (target_id, key);
CREATE INDEX steward_submission_author ON steward_submission (author_id, created_at);
CREATE INDEX steward_submission_author_status ON steward_submission (author_id, status);
CREATE UNIQUE INDEX steward_submission_twin ON steward_submission (fingerprint)
    WHERE fingerprint IS NOT NULL;
CREATE INDEX steward_submission_claim ON steward_submission (claimed_until)
    WHERE claimed_until IS NOT NULL;

CREATE TABLE steward_review (
    id {id},
    entry_id BIGINT NOT NULL REFERENCES steward_log_entry,
    submission_id BIGINT NOT NULL REFERENCES steward_submission,
    reviewer_id BIGINT NOT NULL REFERENCES steward_user,
    score INTEGER NOT NULL CHECK (score BETWEEN 1 AND 10),
    comment TEXT,
    time TIMESTAMP NOT NULL,
    UNIQUE (entry_id, reviewer_id)
);
CREATE INDEX steward_review_submission ON steward_review (submission_id);
CREATE INDEX steward_review_reviewer ON steward_review (reviewer_id);

CREATE TABLE steward_validation (
    id {id},
    entry_id BIGINT NOT NULL REFERENCES steward_log_entry,
    submission_id BIGINT NOT NULL REFERENCES steward_submission,
    review_id BIGINT REFERENCES steward_review,
    user_id BIGINT REFERENCES steward_user,
    status VARCHAR(20) NOT NULL,
    exam_cause VARCHAR(20),
    comment TEXT,
    time TIMESTAMP NOT NULL
);
CREATE INDEX steward_validation_submission ON steward_validation (submission_id);

CREATE TABLE steward_message (
    id {id},
    submission_id BIGINT NOT NULL REFERENCES steward_submission,
    author_id BIGINT REFERENCES steward_user,
    type VARCHAR(20) NOT NULL,
    text TEXT NOT NULL,
    time TIMESTAMP NOT NULL,
    edited_at TIMESTAMP,
    removed_at TIMESTAMP,
    removed_by_id BIGINT REFERENCES steward_user
);
CREATE INDEX steward_message_thread ON steward_message (submission_id, time);

CREATE TABLE steward_message_read (
    message_id BIGINT NOT NULL REFERENCES steward_message,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    PRIMARY KEY (message_id, user_id)
);

CREATE TABLE steward_reward (
    id {id},
    submission_id BIGINT NOT NULL REFERENCES steward_submission,
    entry_id BIGINT NOT NULL REFERENCES steward_log_entry,
    validation_id BIGINT NOT NULL REFERENCES steward_validation,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    action_id VARCHAR(50) NOT NULL REFERENCES steward_action,
    points INTEGER NOT NULL,
    reversal BOOLEAN NOT NULL,
    time TIMESTAMP NOT NULL,
    UNIQUE (submission_id, reversal),
    CHECK (points <> 0 AND (points < 0) = reversal)
);
CREATE INDEX steward_reward_user ON steward_reward (user_id, time);

CREATE TABLE steward_credit_transaction (
    id {id},
    submission_id BIGINT NOT NULL REFERENCES steward_submission,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    amount BIGINT NOT NULL,
    reversal BOOLEAN NOT NULL,
    time TIMESTAMP NOT NULL,
    UNIQUE (submission_id, reversal),
    CHECK (amount <> 0 AND (amount < 0) = reversal)
);
CREATE INDEX steward_credit_transaction_user ON steward_credit_transaction (user_id);
"""

APPEND_ONLY = ("validation", "reward", "credit_transaction")
ERASABLE = ("old", "new", "details", "salt")
REQUIRED = ("id", "time", "operation", "event", "target", "audience", "digest", "seal")
OPTIONAL = ("user_id", "agent", "key", "action", "submission_id", "about_id")


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
    for table in APPEND_ONLY:
        refuse(db, f"steward_{table}", "UPDATE")
        refuse(db, f"steward_{table}", "DELETE")

    no_erasure = [
        *(f'NEW."{column}" IS NOT NULL' for column in ERASABLE),
        *(f"NEW.{column} <> OLD.{column}" for column in REQUIRED + OPTIONAL),
        *(f"(NEW.{column} IS NULL) <> (OLD.{column} IS NULL)" for column in OPTIONAL),
    ]
    refuse(db, "steward_log_entry", "UPDATE", when=" OR ".join(no_erasure))
    refuse(db, "steward_log_entry", "DELETE")
