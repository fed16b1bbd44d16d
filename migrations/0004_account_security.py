"""Sign-ins, second factors, single sign-on, throttling, and what erasing a person needs."""

from peewee import Database, SqliteDatabase

from portal.migrations import execute, refuse

SCHEMA = """
ALTER TABLE steward_user ADD COLUMN language VARCHAR(10);
ALTER TABLE steward_user ADD COLUMN avatar_key VARCHAR(32);
ALTER TABLE steward_user ADD COLUMN erasure_asked_at TIMESTAMP;
ALTER TABLE steward_user ADD COLUMN erased_at TIMESTAMP;
CREATE INDEX steward_user_erasure ON steward_user (erasure_asked_at)
    WHERE erasure_asked_at IS NOT NULL;

ALTER TABLE steward_api_token ADD COLUMN expires_at TIMESTAMP;
ALTER TABLE steward_api_token ADD COLUMN read_only BOOLEAN NOT NULL DEFAULT FALSE;

ALTER TABLE steward_link ADD COLUMN email TEXT;
CREATE INDEX steward_link_user ON steward_link (user_id);

CREATE TABLE steward_sign_in (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    digest VARCHAR(64) NOT NULL UNIQUE,
    factor VARCHAR(20) NOT NULL,
    challenge VARCHAR(64),
    address VARCHAR(50) NOT NULL,
    browser VARCHAR(50) NOT NULL,
    created_at TIMESTAMP NOT NULL,
    seen_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_sign_in_user ON steward_sign_in (user_id);

CREATE TABLE steward_authenticator (
    id {id},
    user_id BIGINT NOT NULL UNIQUE REFERENCES steward_user,
    nonce VARCHAR(64) NOT NULL,
    last_step BIGINT NOT NULL,
    created_at TIMESTAMP NOT NULL
);

CREATE TABLE steward_recovery_code (
    id {id}, user_id BIGINT NOT NULL REFERENCES steward_user, digest VARCHAR(64) NOT NULL,
    UNIQUE (user_id, digest)
);

CREATE TABLE steward_passkey (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    name VARCHAR(100) NOT NULL,
    credential_id TEXT NOT NULL UNIQUE,
    public_key {bytes} NOT NULL,
    sign_count BIGINT NOT NULL,
    created_at TIMESTAMP NOT NULL,
    used_at TIMESTAMP
);
CREATE INDEX steward_passkey_user ON steward_passkey (user_id);

CREATE TABLE steward_external_identity (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    issuer TEXT NOT NULL,
    subject VARCHAR(255) NOT NULL,
    created_at TIMESTAMP NOT NULL,
    UNIQUE (issuer, subject),
    UNIQUE (user_id, issuer)
);

CREATE TABLE steward_throttle (
    digest VARCHAR(64) NOT NULL PRIMARY KEY,
    attempts INTEGER NOT NULL,
    paused_until TIMESTAMP NOT NULL
);
"""

REQUIRED = ("id", "entry_id", "submission_id", "status", "time")
OPTIONAL = ("review_id", "user_id", "exam_cause")


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)

    # A validation's comment can name a person, so it may be emptied. Nothing else may change.
    on_table = "" if isinstance(db, SqliteDatabase) else " ON steward_validation"
    db.execute_sql(f"DROP TRIGGER steward_validation_no_update{on_table}")
    no_erasure = [
        "NEW.comment IS NOT NULL OR OLD.comment IS NULL",
        *(f"NEW.{column} <> OLD.{column}" for column in REQUIRED + OPTIONAL),
        *(f"(NEW.{column} IS NULL) <> (OLD.{column} IS NULL)" for column in OPTIONAL),
    ]
    refuse(db, "steward_validation", "UPDATE", when=" OR ".join(no_erasure))
