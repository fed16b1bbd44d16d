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


def up(migrator: object, db: Database) -> None:
    execute(db, GROUPS)
    refuse(db, "steward_membership", "DELETE")
