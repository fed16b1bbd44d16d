"""Groups with a history, invitations, and the warnings and reviews in the life of a right."""

from peewee import Database

from portal.migrations import execute, refuse

GROUPS = """
ALTER TABLE steward_group ADD COLUMN description TEXT;
ALTER TABLE steward_group ADD COLUMN builtin BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE steward_group ADD COLUMN reserved BOOLEAN NOT NULL DEFAULT FALSE;

ALTER TABLE steward_membership ADD COLUMN agreed_to TIMESTAMP;
ALTER TABLE steward_membership ADD COLUMN granted_by_id BIGINT REFERENCES steward_user;
ALTER TABLE steward_membership
    ADD COLUMN granted_at TIMESTAMP NOT NULL DEFAULT '1970-01-01 00:00:00.000000';
ALTER TABLE steward_membership ADD COLUMN revoked_by_id BIGINT REFERENCES steward_user;
ALTER TABLE steward_membership ADD COLUMN revoked_at TIMESTAMP;
CREATE INDEX steward_membership_start ON steward_membership (valid_from);
CREATE INDEX steward_membership_end ON steward_membership (valid_to);

DROP INDEX steward_manager_right_user;
CREATE INDEX steward_manager_right_user ON steward_manager_right (user_id, key);
CREATE INDEX steward_manager_right_start ON steward_manager_right (valid_from);
CREATE INDEX steward_manager_right_end ON steward_manager_right (valid_to);
"""

INVITATIONS = """
CREATE TABLE steward_invitation (
    id {id},
    type VARCHAR(20) NOT NULL,
    status VARCHAR(20) NOT NULL,
    workflow VARCHAR(100) NOT NULL,
    user_id BIGINT REFERENCES steward_user,
    group_id BIGINT REFERENCES steward_group,
    email VARCHAR(100),
    email_folded TEXT,
    target_id VARCHAR(200) REFERENCES steward_target,
    key TEXT,
    target_group_id BIGINT REFERENCES steward_group,
    action_id VARCHAR(50) REFERENCES steward_action,
    level INTEGER CHECK (level BETWEEN 0 AND 3),
    duration VARCHAR(10),
    valid_from TIMESTAMP,
    valid_to TIMESTAMP,
    message TEXT,
    note TEXT,
    answer TEXT,
    batch VARCHAR(32) NOT NULL,
    extends_id BIGINT,
    outcome_id BIGINT,
    cause VARCHAR(30),
    link_nonce VARCHAR(32),
    link_digest VARCHAR(64) UNIQUE,
    created_by_id BIGINT REFERENCES steward_user,
    created_at TIMESTAMP NOT NULL,
    modified_by_id BIGINT REFERENCES steward_user,
    modified_at TIMESTAMP NOT NULL,
    approved_by_id BIGINT REFERENCES steward_user,
    approved_at TIMESTAMP,
    accepted_at TIMESTAMP,
    waiting_since TIMESTAMP NOT NULL,
    reminded_at TIMESTAMP,
    expires_at TIMESTAMP NOT NULL,
    closed_at TIMESTAMP,
    CHECK ((group_id IS NULL) <> (user_id IS NULL AND email IS NULL)),
    CHECK ((target_id IS NULL) <> (target_group_id IS NULL)),
    CHECK (group_id IS NULL OR target_group_id IS NULL),
    CHECK (user_id <> approved_by_id),
    CHECK ((closed_at IS NULL) = (status IN ('created', 'approved', 'error')))
);
CREATE INDEX steward_invitation_status ON steward_invitation (status, id);
CREATE INDEX steward_invitation_user ON steward_invitation (user_id);
CREATE INDEX steward_invitation_email ON steward_invitation (email_folded);
CREATE INDEX steward_invitation_inviter ON steward_invitation (created_by_id);
CREATE INDEX steward_invitation_record ON steward_invitation (target_id, key);
CREATE INDEX steward_invitation_closed ON steward_invitation (closed_at);

CREATE TABLE steward_invitation_approval (
    id {id},
    invitation_id BIGINT NOT NULL REFERENCES steward_invitation ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    UNIQUE (invitation_id, user_id)
);

CREATE TABLE steward_resource_rule (
    id {id},
    target_id VARCHAR(200) REFERENCES steward_target,
    key TEXT,
    target_group_id BIGINT UNIQUE REFERENCES steward_group ON DELETE CASCADE,
    workflow VARCHAR(100),
    mail_text TEXT,
    review_days INTEGER CHECK (review_days > 0),
    review_due TIMESTAMP,
    CHECK ((target_id IS NULL) <> (target_group_id IS NULL))
);
CREATE UNIQUE INDEX steward_resource_rule_place
    ON steward_resource_rule (target_id, COALESCE(key, ''));

CREATE TABLE steward_end_warning (
    id {id},
    right_id BIGINT REFERENCES steward_manager_right,
    membership_id BIGINT REFERENCES steward_membership,
    days INTEGER NOT NULL,
    UNIQUE (right_id, days),
    UNIQUE (membership_id, days),
    CHECK ((right_id IS NULL) <> (membership_id IS NULL))
);

CREATE TABLE steward_access_review (
    id {id},
    target_id VARCHAR(200) REFERENCES steward_target,
    key TEXT,
    target_group_id BIGINT REFERENCES steward_group,
    created_by_id BIGINT REFERENCES steward_user,
    created_at TIMESTAMP NOT NULL,
    closed_at TIMESTAMP,
    CHECK ((target_id IS NULL) <> (target_group_id IS NULL))
);
CREATE INDEX steward_access_review_closed ON steward_access_review (closed_at);

CREATE TABLE steward_access_review_item (
    id {id},
    review_id BIGINT NOT NULL REFERENCES steward_access_review,
    right_id BIGINT REFERENCES steward_manager_right,
    membership_id BIGINT REFERENCES steward_membership,
    kept BOOLEAN,
    decided_by_id BIGINT REFERENCES steward_user,
    decided_at TIMESTAMP,
    CHECK ((right_id IS NULL) <> (membership_id IS NULL))
);
CREATE INDEX steward_access_review_item_review ON steward_access_review_item (review_id, id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, GROUPS + INVITATIONS)
    refuse(db, "steward_membership", "DELETE")
