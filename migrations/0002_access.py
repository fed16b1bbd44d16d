"""Targets, actions, standing levels, groups and rights; the catalogue."""

from peewee import Database

from portal.migrations import execute, refuse

SCHEMA = """
CREATE TABLE steward_target (
    name VARCHAR(200) NOT NULL PRIMARY KEY,
    four_eyes BOOLEAN NOT NULL DEFAULT FALSE,
    settle_by_reviews BOOLEAN NOT NULL DEFAULT TRUE
);
INSERT INTO steward_target (name, settle_by_reviews) VALUES
    ('product', TRUE), ('category', TRUE), ('contribution', FALSE);

CREATE TABLE steward_action (
    name VARCHAR(50) NOT NULL PRIMARY KEY, reward INTEGER NOT NULL DEFAULT 0 CHECK (reward >= 0)
);
INSERT INTO steward_action VALUES ('create', 5), ('update', 2), ('delete', 1), ('contribute', 3);

CREATE TABLE steward_standing_level (
    id {id},
    role_id BIGINT NOT NULL REFERENCES steward_role,
    target_id VARCHAR(200) NOT NULL REFERENCES steward_target,
    level INTEGER NOT NULL CHECK (level BETWEEN 0 AND 3),
    valid_from TIMESTAMP NOT NULL,
    valid_to TIMESTAMP
);
CREATE UNIQUE INDEX steward_standing_level_present
    ON steward_standing_level (role_id, target_id) WHERE valid_to IS NULL;
INSERT INTO steward_standing_level (role_id, target_id, level, valid_from)
    SELECT r.id, t.name,
        CASE WHEN r.key = 'M' OR (r.key = 'S' AND t.name = 'contribution') THEN 2 ELSE 0 END,
        '1970-01-01 00:00:00.000000'
    FROM steward_role r, steward_target t WHERE r.key <> 'A';

CREATE TABLE steward_group (id {id}, name VARCHAR(100) NOT NULL UNIQUE);

CREATE TABLE steward_membership (
    id {id},
    group_id BIGINT NOT NULL REFERENCES steward_group,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    valid_from TIMESTAMP NOT NULL,
    valid_to TIMESTAMP
);
CREATE INDEX steward_membership_user ON steward_membership (user_id);
CREATE INDEX steward_membership_group ON steward_membership (group_id);

CREATE TABLE steward_manager_right (
    id {id},
    user_id BIGINT REFERENCES steward_user,
    group_id BIGINT REFERENCES steward_group,
    target_id VARCHAR(200) NOT NULL REFERENCES steward_target,
    key TEXT,
    action_id VARCHAR(50) REFERENCES steward_action,
    level INTEGER NOT NULL CHECK (level BETWEEN 0 AND 3),
    trust INTEGER NOT NULL DEFAULT 0,
    valid_from TIMESTAMP NOT NULL,
    valid_to TIMESTAMP,
    granted_by_id BIGINT REFERENCES steward_user,
    granted_at TIMESTAMP NOT NULL,
    reason TEXT,
    revoked_by_id BIGINT REFERENCES steward_user,
    revoked_at TIMESTAMP,
    CHECK ((user_id IS NULL) <> (group_id IS NULL)),
    CHECK (valid_to > valid_from),
    CHECK (user_id <> granted_by_id)
);
CREATE INDEX steward_manager_right_user ON steward_manager_right (user_id);
CREATE INDEX steward_manager_right_group ON steward_manager_right (group_id);
CREATE INDEX steward_manager_right_record ON steward_manager_right (target_id, key);

CREATE TABLE steward_category (
    id {id},
    name VARCHAR(200) NOT NULL,
    parent_id BIGINT REFERENCES steward_category CHECK (parent_id <> id),
    description TEXT
);
CREATE INDEX steward_category_parent ON steward_category (parent_id);

CREATE TABLE steward_product (
    id {id},
    sku VARCHAR(64) UNIQUE,
    name VARCHAR(200) NOT NULL,
    description TEXT,
    price BIGINT CHECK (price >= 0),
    stock INTEGER CHECK (stock >= 0),
    barcode VARCHAR(64) UNIQUE,
    category_id BIGINT REFERENCES steward_category,
    active BOOLEAN NOT NULL DEFAULT TRUE
);
CREATE INDEX steward_product_category ON steward_product (category_id);
CREATE INDEX steward_product_name ON steward_product (name, id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
    refuse(db, "steward_manager_right", "DELETE")
