"""What administrators say about a table's fields, and the tables that Steward has made."""

from peewee import Database

COLUMNS = (
    "fields TEXT NOT NULL DEFAULT '{}'",
    "field_order TEXT NOT NULL DEFAULT '[]'",
    "title_fields TEXT NOT NULL DEFAULT '[]'",
    "location TEXT",
    "import_key TEXT",
    "made BOOLEAN NOT NULL DEFAULT FALSE",
    "archived BOOLEAN NOT NULL DEFAULT FALSE",
)


def up(migrator: object, db: Database) -> None:
    for column in COLUMNS:
        db.execute_sql(f"ALTER TABLE steward_target_setup ADD COLUMN {column}")
