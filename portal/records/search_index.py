"""Finding products by a part of a word without reading every row.

SQLite has an FTS5 index of trigrams for it. PostgreSQL's pg_trgm needs no change to a query.
"""

from typing import Any

from peewee import SQL

from portal.core import parsers
from portal.db import storage
from portal.db.conditions import ALWAYS
from portal.models import Product, database

INDEX = "steward_search_product"
MOST_CANDIDATES = 20_000
"""A word that more records hold soon fills a page without the index, and slowly with it."""


def prefilter(model: Any, search: str) -> Any:
    """A condition that every match meets, and that spares reading most other records."""
    words = ([form.casefold() for form in parsers.unicode_forms(w, most=0)] for w in search.split())
    terms = " AND ".join(_any_of(forms) for forms in words if min(map(len, forms)) >= 3)
    if model is not Product or not terms or not storage.is_sqlite():
        return ALWAYS
    found = f"SELECT rowid FROM {INDEX} WHERE {INDEX} MATCH ?"  # noqa: S608
    counted = f"SELECT count(*) FROM ({found} LIMIT {MOST_CANDIDATES})"  # noqa: S608
    if database.execute_sql(counted, [terms]).fetchone()[0] == MOST_CANDIDATES:
        return ALWAYS
    return Product.id << SQL(f"({found})", [terms])


def _any_of(forms: list[str]) -> str:
    return "(" + " OR ".join('"' + form.replace('"', '""') + '"' for form in forms) + ")"
