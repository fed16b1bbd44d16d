"""Uploaded files and how far their import has come; an index for searching products."""

import contextlib

from peewee import Database, DatabaseError, SqliteDatabase

from portal.migrations import execute

SCHEMA = """
CREATE TABLE steward_upload (
    id {id},
    target_id VARCHAR(200) NOT NULL REFERENCES steward_target,
    user_id BIGINT NOT NULL REFERENCES steward_user,
    name VARCHAR(200) NOT NULL,
    size BIGINT NOT NULL,
    stage VARCHAR(20) NOT NULL,
    turn INTEGER NOT NULL,
    options TEXT NOT NULL,
    report TEXT,
    problem TEXT,
    percent INTEGER NOT NULL,
    operation VARCHAR(32),
    created_at TIMESTAMP NOT NULL,
    touched_at TIMESTAMP NOT NULL
);
CREATE INDEX steward_upload_user ON steward_upload (user_id, id);

CREATE TABLE steward_upload_part (
    id {id},
    upload_id BIGINT NOT NULL REFERENCES steward_upload,
    content {bytes} NOT NULL
);
CREATE INDEX steward_upload_part_upload ON steward_upload_part (upload_id, id);
"""


SEARCHED = ("name", "sku", "barcode")


def up(migrator: object, db: Database) -> None:
    execute(db, SCHEMA)
    if isinstance(db, SqliteDatabase):
        _index_on_sqlite(db)
    else:
        _index_on_postgresql(db)


def _index_on_sqlite(db: Database) -> None:
    """The triggers use only SQLite's own functions, so that any program can write products."""
    index = "steward_search_product"
    db.execute_sql(
        f"CREATE VIRTUAL TABLE {index} USING fts5(words, tokenize = 'trigram', content = '')"
    )
    add = f"INSERT INTO {index} (rowid, words) VALUES (NEW.id, {_words('NEW')});"  # noqa: S608
    drop = (
        f"INSERT INTO {index} ({index}, rowid, words) VALUES ('delete', OLD.id, {_words('OLD')});"  # noqa: S608
    )
    for name, event, steps in (
        ("insert", "INSERT", add),
        ("update", f"UPDATE OF {', '.join(SEARCHED)}", drop + add),
        ("delete", "DELETE", drop),
    ):
        db.execute_sql(
            f"CREATE TRIGGER {index}_{name} AFTER {event} ON steward_product BEGIN {steps} END"
        )
    db.execute_sql(
        f"INSERT INTO {index} (rowid, words) SELECT id, {_words('p')} FROM steward_product p"  # noqa: S608
    )


def _words(row: str) -> str:
    """The searched text. The index folds case itself, but not where one letter becomes two."""
    text = " || ' ' || ".join(f"coalesce({row}.{name}, '')" for name in SEARCHED)
    for letter in "ßẞİﬀﬁﬂﬃﬄﬅﬆ":
        text = f"replace({text}, '{letter}', '{letter.casefold()}')"
    return text


def _index_on_postgresql(db: Database) -> None:
    """An extension is no object of Steward's own, so it is added only to a database that is."""
    if all(name.startswith("steward_") for name in db.get_tables()):
        # Without the extension or the right to add it, a search reads every row.
        with contextlib.suppress(DatabaseError), db.atomic():
            db.execute_sql("CREATE EXTENSION IF NOT EXISTS pg_trgm")
    usable = (
        "SELECT 1 FROM pg_opclass WHERE opcname = 'gin_trgm_ops' AND pg_opclass_is_visible(oid)"
    )
    if db.execute_sql(usable).fetchone():
        columns = ", ".join(f"({name}::text) gin_trgm_ops" for name in SEARCHED)
        db.execute_sql(
            f"CREATE INDEX steward_search_product ON steward_product USING gin ({columns})"
        )
