"""Earned trust, reviewers' reliability, spot checks and flags; indexes for undo and a long log."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
ALTER TABLE steward_submission ADD COLUMN published BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX steward_submission_operation ON steward_submission (operation);
CREATE INDEX steward_log_entry_operation ON steward_log_entry (operation, id);
CREATE INDEX steward_log_entry_event ON steward_log_entry (event, id);
CREATE INDEX steward_log_entry_target ON steward_log_entry (target, id);
CREATE INDEX steward_review_time ON steward_review (time);

CREATE TABLE steward_threshold (
    target_id VARCHAR(200) NOT NULL PRIMARY KEY REFERENCES steward_target ON DELETE CASCADE,
    trust INTEGER CHECK (trust BETWEEN 0 AND 100)
);

CREATE TABLE steward_track_record (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    target_id VARCHAR(200) NOT NULL REFERENCES steward_target,
    validated INTEGER NOT NULL,
    decided INTEGER NOT NULL,
    vouched INTEGER NOT NULL,
    UNIQUE (user_id, target_id)
);

CREATE TABLE steward_reliability (
    reviewer_id BIGINT NOT NULL PRIMARY KEY REFERENCES steward_user,
    for_good INTEGER NOT NULL,
    against_good INTEGER NOT NULL,
    for_bad INTEGER NOT NULL,
    against_bad INTEGER NOT NULL
);

CREATE TABLE steward_base_rate (
    target_id VARCHAR(200) NOT NULL PRIMARY KEY REFERENCES steward_target,
    good INTEGER NOT NULL,
    bad INTEGER NOT NULL
);

CREATE TABLE steward_lesson (
    submission_id BIGINT NOT NULL PRIMARY KEY REFERENCES steward_submission,
    good BOOLEAN NOT NULL,
    strength INTEGER NOT NULL,
    votes TEXT NOT NULL,
    weights TEXT NOT NULL
);

CREATE TABLE steward_settlement (
    id {id},
    submission_id BIGINT NOT NULL UNIQUE REFERENCES steward_submission,
    number BIGINT NOT NULL UNIQUE,
    confirmed BOOLEAN NOT NULL,
    sampled BOOLEAN NOT NULL,
    upheld BOOLEAN,
    checked_by_id BIGINT REFERENCES steward_user,
    checked_at TIMESTAMP
);
CREATE INDEX steward_settlement_sample ON steward_settlement (sampled, upheld);

CREATE TABLE steward_flag (
    id {id},
    kind VARCHAR(20) NOT NULL,
    target_id VARCHAR(200) NOT NULL REFERENCES steward_target,
    subject TEXT NOT NULL,
    evidence TEXT NOT NULL,
    raised_at TIMESTAMP NOT NULL,
    cleared_at TIMESTAMP,
    cleared_by_id BIGINT REFERENCES steward_user,
    reason TEXT
);
CREATE INDEX steward_flag_open ON steward_flag (cleared_at, target_id);

CREATE TABLE steward_flag_member (
    id {id},
    flag_id BIGINT NOT NULL REFERENCES steward_flag,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    UNIQUE (flag_id, user_id)
);
CREATE INDEX steward_flag_member_user ON steward_flag_member (user_id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
