"""Roles, statuses, users and what belongs to an account; the settings."""

from peewee import Database

from portal.migrations import count_from, execute

SCHEMA = """
CREATE TABLE steward_role (
    id {id}, key VARCHAR(1) NOT NULL UNIQUE, name VARCHAR(50) NOT NULL UNIQUE
);
INSERT INTO steward_role (id, key, name) VALUES
    (1, 'A', 'admin'), (2, 'S', 'support'), (3, 'M', 'moderator'), (4, 'B', 'business'),
    (5, 'P', 'private'), (6, 'U', 'user'), (7, 'R', 'reviewer');

CREATE TABLE steward_status (
    id {id}, key VARCHAR(1) NOT NULL UNIQUE, name VARCHAR(50) NOT NULL UNIQUE
);
INSERT INTO steward_status (id, key, name) VALUES
    (1, 'A', 'active'), (2, 'N', 'not_confirmed'), (3, 'D', 'deleted'), (4, 'R', 'renew_password');

CREATE TABLE steward_user (
    id {id},
    role_id BIGINT NOT NULL DEFAULT 6 REFERENCES steward_role,
    status_id BIGINT NOT NULL DEFAULT 2 REFERENCES steward_status,
    username VARCHAR(50) NOT NULL,
    email VARCHAR(100) NOT NULL,
    username_folded TEXT NOT NULL UNIQUE,
    email_folded TEXT NOT NULL UNIQUE,
    first_name VARCHAR(50),
    last_name VARCHAR(50),
    alias VARCHAR(50),
    phone VARCHAR(20),
    timezone VARCHAR(64),
    password_hash TEXT,
    trust_level INTEGER NOT NULL DEFAULT 0 CHECK (trust_level BETWEEN 0 AND 100),
    open_fees BIGINT NOT NULL DEFAULT 0,
    reward_points INTEGER NOT NULL DEFAULT 0,
    credit BIGINT NOT NULL DEFAULT 0,
    trigger_frequency INTEGER NOT NULL DEFAULT 10 CHECK (trigger_frequency >= 0),
    created_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_user_status ON steward_user (status_id);
CREATE INDEX steward_user_role ON steward_user (role_id);
CREATE INDEX steward_user_status_role ON steward_user (status_id, role_id);

CREATE TABLE steward_avatar (
    id {id}, user_id BIGINT NOT NULL UNIQUE REFERENCES steward_user, image {bytes} NOT NULL
);

CREATE TABLE steward_account_state (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    role_id BIGINT NOT NULL REFERENCES steward_role,
    status_id BIGINT NOT NULL REFERENCES steward_status,
    since TIMESTAMP NOT NULL
);
CREATE INDEX steward_account_state_user ON steward_account_state (user_id, since);

CREATE TABLE steward_user_attribute (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    key VARCHAR(100) NOT NULL,
    value TEXT NOT NULL,
    UNIQUE (user_id, key)
);

CREATE TABLE steward_address (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    type VARCHAR(1) NOT NULL CHECK (type IN ('M', 'B', 'D')),
    country VARCHAR(2),
    name VARCHAR(100),
    extra_line VARCHAR(100),
    street VARCHAR(100) NOT NULL,
    house_number VARCHAR(20) NOT NULL,
    postal_code VARCHAR(20) NOT NULL,
    locality VARCHAR(100) NOT NULL
);
CREATE INDEX steward_address_user ON steward_address (user_id);
CREATE UNIQUE INDEX steward_address_main ON steward_address (user_id) WHERE type = 'M';

CREATE TABLE steward_api_token (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    name VARCHAR(100) NOT NULL,
    digest VARCHAR(64) NOT NULL UNIQUE,
    created_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_api_token_user ON steward_api_token (user_id);

CREATE TABLE steward_link (
    id {id},
    purpose VARCHAR(30) NOT NULL,
    user_id BIGINT REFERENCES steward_user,
    digest VARCHAR(64) NOT NULL UNIQUE,
    expires_at TIMESTAMP NOT NULL
);

CREATE TABLE steward_reply (
    id {id},
    user_id BIGINT NOT NULL REFERENCES steward_user,
    key VARCHAR(255) NOT NULL,
    request_digest VARCHAR(64) NOT NULL,
    status INTEGER NOT NULL,
    body TEXT NOT NULL,
    created_at TIMESTAMP NOT NULL,
    UNIQUE (user_id, key)
);

CREATE TABLE steward_setting (name VARCHAR(100) NOT NULL PRIMARY KEY, value TEXT);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
    count_from(db, "steward_role", 8)
    count_from(db, "steward_status", 5)
