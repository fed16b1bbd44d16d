"""Let the queue's index answer who may decide a case, so that counting reads no rows."""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
DROP INDEX steward_submission_queue;
CREATE INDEX steward_submission_queue
    ON steward_submission (status, priority, id, target_id, author_id, entered_by_id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
