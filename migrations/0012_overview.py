"""Daily figures of the queue, and who stays off the leaderboard."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_daily_figure (
    day DATE NOT NULL,
    target VARCHAR(200) NOT NULL,
    waiting INTEGER NOT NULL,
    confirmed INTEGER NOT NULL,
    denied INTEGER NOT NULL,
    seconds_waited BIGINT NOT NULL,
    counted_at TIMESTAMP NOT NULL,
    PRIMARY KEY (day, target)
);
CREATE INDEX steward_submission_status_at ON steward_submission (status_at) WHERE held;

CREATE TABLE steward_leaderboard_opt_out (
    user_id BIGINT NOT NULL PRIMARY KEY REFERENCES steward_user
);
CREATE INDEX steward_user_points ON steward_user (status_id, reward_points, id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
