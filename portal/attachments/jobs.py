"""Clearing away the files that nothing refers to."""

from datetime import timedelta

from peewee import chunked

from portal.attachments import references
from portal.db import storage
from portal.files import store
from portal.models import now
from portal.models.files import StoredFile
from portal.records import tables

KEPT_UNUSED = timedelta(days=1)


def clear_unused_files() -> None:
    """Remove the files that were uploaded over a day ago and that nothing keeps.

    The tables are searched outside the write. A file that is attached meanwhile is in the log.
    """
    tables.invalidate_cache()
    candidates = references.not_in_log().where(StoredFile.uploaded_at < now() - KEPT_UNUSED)
    files = list(candidates)
    found = references.in_records(files)
    changed = [f for f in files if f.token not in found or f.target != found[f.token] or f.is_new]
    for batch in chunked(changed, 20):
        with storage.write_transaction():
            for file in list(candidates.where(StoredFile.id << [file.id for file in batch])):
                if file.token in found:
                    file.target, file.is_new = found[file.token], False
                    file.save()
                else:
                    store.remove([file.id])
