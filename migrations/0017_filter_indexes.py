"""Indexes for lists that are filtered or sorted, and for those who moderate only some targets.

The queue's own leave out what applied at once, so that saving and importing need not fill them.
"""

from peewee import Database

from portal.migrations import execute

SCHEMA = """
CREATE INDEX steward_log_entry_time ON steward_log_entry (time, id);

CREATE INDEX steward_submission_status ON steward_submission (status, id);
CREATE INDEX steward_submission_validation ON steward_submission (validation, id);
DROP INDEX steward_submission_queue;
CREATE INDEX steward_submission_queue
    ON steward_submission (status, priority, id, target_id, author_id, entered_by_id, held)
    WHERE held;
CREATE INDEX steward_submission_queue_target
    ON steward_submission (status, target_id, priority, id, author_id, entered_by_id, held)
    WHERE held;
CREATE INDEX steward_submission_queue_validation
    ON steward_submission (status, validation, priority, id) WHERE held;
CREATE INDEX steward_submission_queue_claimant
    ON steward_submission (claimed_by_id, status, priority, id) WHERE claimed_by_id IS NOT NULL;
DROP INDEX steward_submission_author_status;
CREATE INDEX steward_submission_author_status
    ON steward_submission (author_id, status, priority, id, target_id, entered_by_id, held);
DROP INDEX steward_submission_record;
CREATE INDEX steward_submission_record ON steward_submission (target_id, key, status);

DROP INDEX steward_product_category;
CREATE INDEX steward_product_category ON steward_product (category_id, name, id);
CREATE INDEX steward_product_price ON steward_product (price, id);
CREATE INDEX steward_product_stock ON steward_product (stock, id);
"""


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
