"""Finding products by a part of a word without reading every row.

SQLite has an FTS5 index of trigrams for it. PostgreSQL's pg_trgm needs no change to a query.
"""

from typing import Any

from peewee import SQL

from portal import storage
from portal.access.policy import ALWAYS
from portal.models import Product, database

INDEX = "steward_search_product"
MOST_CANDIDATES = 20_000
"""A word that more records hold soon fills a page without the index, and slowly with it."""


def narrowing(model: Any, search: str) -> Any:
    """A condition that every match meets, and that spares reading most other records."""
    words = (word for word in search.casefold().split() if len(word) >= 3)
    terms = " ".join('"' + word.replace('"', '""') + '"' for word in words)
    if model is not Product or not terms or not storage.is_sqlite():
        return ALWAYS
    found = f"SELECT rowid FROM {INDEX} WHERE {INDEX} MATCH ?"  # noqa: S608
    counted = f"SELECT count(*) FROM ({found} LIMIT {MOST_CANDIDATES})"  # noqa: S608
    if database.execute_sql(counted, [terms]).fetchone()[0] == MOST_CANDIDATES:
        return ALWAYS
    return Product.id << SQL(f"({found})", [terms])
