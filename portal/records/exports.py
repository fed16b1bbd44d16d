"""Exporting the records that somebody may see."""

from collections.abc import Iterator
from typing import Any

from portal import paging
from portal.models import Values
from portal.records import files
from portal.records.tables import Table

FORMATS = {"csv": "text/csv", "json": "application/json"}
BATCH = 1000


def export(table: Table, query: Any, file_format: str) -> Iterator[str]:
    """The records of a scoped query as the pieces of a file, read a batch at a time."""
    records = _records(table, query)
    if file_format == "json":
        return files.as_json(records)
    return files.as_csv(["id", *table.columns], records)


def _records(table: Table, query: Any) -> Iterator[Values]:
    cursor = None
    while True:
        page = paging.page(query, table.order, cursor=cursor, limit=BATCH)
        yield from ({"id": row.get_id(), **table.values_of(row)} for row in page.items)
        if (cursor := page.next) is None:
            return
