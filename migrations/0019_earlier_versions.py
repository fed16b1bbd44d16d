"""An "Earlier version" points at its log entry and stores no text."""

from peewee import Database

from portal.migrations import execute

# Such a message is dated when its version came to be, which is when or just before that was logged.
# Its text was worded for the author, and may name records that other readers must not see.
SCHEMA = """
ALTER TABLE steward_message ADD COLUMN entry_id BIGINT REFERENCES steward_log_entry;
UPDATE steward_message SET text = '', entry_id = (
    SELECT min(entry.id) FROM steward_log_entry AS entry
    WHERE entry.submission_id = steward_message.submission_id
        AND entry.event IN ('submitted', 'revised') AND entry.time >= steward_message.time
) WHERE type = 'history';
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
