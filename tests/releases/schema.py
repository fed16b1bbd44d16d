"""What migrations leave in a database, as lines that can be compared."""

import contextlib
import hashlib
import re
import sqlite3

SQLITE = "SELECT tbl_name, sql FROM sqlite_master WHERE sql IS NOT NULL"
POSTGRESQL = """
SELECT table_name::text, concat_ws(' ', column_name, udt_name, character_maximum_length,
    numeric_precision, numeric_scale, is_nullable, column_default, identity_generation,
    generation_expression, collation_name)
FROM information_schema.columns WHERE table_schema = current_schema()
UNION ALL SELECT tablename, indexdef FROM pg_indexes WHERE schemaname = current_schema()
UNION ALL SELECT conrelid::regclass::text, conname || ' ' || pg_get_constraintdef(oid)
FROM pg_constraint
UNION ALL SELECT tgrelid::regclass::text, pg_get_triggerdef(t.oid) || ' ' || prosrc
FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid WHERE NOT tgisinternal
"""


def definitions(database_url):
    """The columns, constraints, indexes and triggers of each of Steward's own tables."""
    query = SQLITE if database_url.startswith("sqlite:///") else POSTGRESQL
    with _connect(database_url) as db:
        found = db.execute(query).fetchall()
    return {(table, _normalize(sql)) for table, sql in found if table.startswith("steward_")}


def rows(database_url, tables):
    """The rows of these tables, without the ids: an `INSERT ... SELECT` numbers in any order."""
    found = set()
    with _connect(database_url) as db:
        for table in tables:
            cursor = db.execute(f"SELECT * FROM {table}")
            names = [column[0] for column in cursor.description]
            for row in cursor:
                values = [pair for pair in zip(names, row, strict=True) if pair[0] != "id"]
                found.add((table, repr(values)))
    return found


def migration_digests(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.glob("0*")}


def _normalize(sql):
    """PostgreSQL spells the casts in `IN (...)` another way after a dump and restore."""
    if "ARRAY[" in sql:
        sql = re.sub(r"::character varying|::text(\[\])?|[()]", "", sql)
    return " ".join(sql.split())


def _connect(database_url):
    if database_url.startswith("sqlite:///"):
        return contextlib.closing(sqlite3.connect(database_url.removeprefix("sqlite:///")))
    import psycopg

    return psycopg.connect(database_url)
