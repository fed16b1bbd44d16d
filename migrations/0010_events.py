"""Events, their registrations, and who supervises whom."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_country (id {id}, name VARCHAR(100) NOT NULL UNIQUE);
CREATE TABLE steward_person_level (
    id {id}, title VARCHAR(100) NOT NULL UNIQUE, sort_order INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE steward_unit (
    id {id}, title VARCHAR(100) NOT NULL UNIQUE, sort_order INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE steward_person (
    id {id},
    user_id BIGINT NOT NULL UNIQUE REFERENCES steward_user,
    country_id BIGINT REFERENCES steward_country,
    level_id BIGINT REFERENCES steward_person_level,
    unit_id BIGINT REFERENCES steward_unit,
    supervisor_id BIGINT REFERENCES steward_user,
    is_supervisor BOOLEAN NOT NULL DEFAULT FALSE,
    CHECK (supervisor_id <> user_id)
);
CREATE INDEX steward_person_supervisor ON steward_person (supervisor_id);

CREATE TABLE steward_representation (
    id {id},
    supervisor_id BIGINT NOT NULL REFERENCES steward_user,
    representative_id BIGINT NOT NULL REFERENCES steward_user,
    valid_from TIMESTAMP NOT NULL,
    valid_to TIMESTAMP,
    CHECK (supervisor_id <> representative_id),
    CHECK (valid_to > valid_from)
);
CREATE INDEX steward_representation_supervisor ON steward_representation (supervisor_id);
CREATE INDEX steward_representation_representative ON steward_representation (representative_id);

CREATE TABLE steward_community_event (
    id {id},
    uid VARCHAR(36) NOT NULL UNIQUE,
    title VARCHAR(100) NOT NULL,
    description TEXT,
    place VARCHAR(200),
    starts_at TIMESTAMP NOT NULL,
    ends_at TIMESTAMP NOT NULL,
    timezone VARCHAR(64) NOT NULL,
    maximum_participants INTEGER NOT NULL CHECK (maximum_participants >= 1),
    slots_held INTEGER NOT NULL DEFAULT 0,
    leisure BOOLEAN NOT NULL DEFAULT FALSE,
    published BOOLEAN NOT NULL DEFAULT FALSE,
    canceled BOOLEAN NOT NULL DEFAULT FALSE,
    revision INTEGER NOT NULL DEFAULT 0,
    updated_at TIMESTAMP NOT NULL,
    CHECK (ends_at > starts_at),
    CHECK (slots_held BETWEEN 0 AND maximum_participants),
    CHECK (published OR NOT canceled)
);
CREATE INDEX steward_community_event_start ON steward_community_event (starts_at, id);
CREATE INDEX steward_community_event_end ON steward_community_event (ends_at);

CREATE TABLE steward_presenter (
    id {id},
    event_id BIGINT NOT NULL REFERENCES steward_community_event,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    UNIQUE (event_id, user_id)
);
CREATE INDEX steward_presenter_user ON steward_presenter (user_id);

CREATE TABLE steward_event_registration (
    id {id},
    event_id BIGINT NOT NULL REFERENCES steward_community_event,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    attendance VARCHAR(10) NOT NULL CHECK (attendance IN ('attending', 'waiting', 'canceled')),
    turn INTEGER,
    decision VARCHAR(10) NOT NULL CHECK (decision IN ('undecided', 'approved', 'rejected')),
    decided_by_id BIGINT REFERENCES steward_user,
    decided_at TIMESTAMP,
    message TEXT,
    created_at TIMESTAMP NOT NULL,
    UNIQUE (event_id, user_id),
    UNIQUE (event_id, turn),
    CHECK ((attendance = 'waiting') = (turn IS NOT NULL)),
    CHECK (decided_by_id <> user_id)
);
CREATE INDEX steward_event_registration_user ON steward_event_registration (user_id);

CREATE TABLE steward_time_report (
    id {id},
    event_id BIGINT NOT NULL REFERENCES steward_community_event,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    submission_id BIGINT NOT NULL REFERENCES steward_submission,
    UNIQUE (event_id, user_id)
);

CREATE TABLE steward_calendar_feed (
    id {id},
    user_id BIGINT NOT NULL UNIQUE REFERENCES steward_user,
    digest VARCHAR(64) NOT NULL UNIQUE,
    created_at TIMESTAMP NOT NULL
);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
