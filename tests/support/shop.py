"""Somebody else's shop, with what real schemas hold, inside the test's database."""

from portal.db import storage
from portal.models import database
from portal.records import adoption
from tests.support.factories import OPERATOR

LAMP = "7f1b0c2e-5a53-4d0c-9a51-000000000001"
DESK = "7f1b0c2e-5a53-4d0c-9a51-000000000002"

SQLITE = (
    """CREATE TABLE "Maker" (id INTEGER PRIMARY KEY, name VARCHAR(40) NOT NULL UNIQUE,
        parent INTEGER REFERENCES maker, api_token TEXT, phone TEXT)""",
    """CREATE TABLE "Stock Item" (
        id UUID PRIMARY KEY DEFAULT (lower(hex(randomblob(16)))),
        "Item Name" VARCHAR(60) NOT NULL, maker_id INTEGER REFERENCES "Maker" ON DELETE CASCADE,
        state TEXT NOT NULL DEFAULT 'new', price NUMERIC(8,2) NOT NULL, "Discount %" REAL,
        gross NUMERIC(9,2) GENERATED ALWAYS AS (price * 2) STORED, data JSON, tags, photo BLOB,
        sold BOOLEAN, since DATE, seen DATETIME, comment TEXT, edits INTEGER NOT NULL DEFAULT 0,
        CONSTRAINT fair CHECK (price > 0))""",
    """CREATE TRIGGER count_edits AFTER UPDATE ON "Stock Item"
        BEGIN UPDATE "Stock Item" SET edits = edits + 1 WHERE id = NEW.id; END""",
    """CREATE TRIGGER no_junk BEFORE UPDATE ON "Stock Item" WHEN NEW.comment = 'junk'
        BEGIN SELECT RAISE(ABORT, 'No junk here'); END""",
)
POSTGRESQL = (
    "CREATE TYPE item_state AS ENUM ('new', 'used')",
    """CREATE TABLE "Maker" (id INTEGER GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        name VARCHAR(40) NOT NULL UNIQUE, parent INTEGER REFERENCES "Maker",
        api_token TEXT, phone TEXT)""",
    """CREATE TABLE "Stock Item" (
        id UUID PRIMARY KEY DEFAULT gen_random_uuid(),
        "Item Name" VARCHAR(60) NOT NULL, maker_id INTEGER REFERENCES "Maker" ON DELETE CASCADE,
        state item_state NOT NULL DEFAULT 'new', price NUMERIC(8,2) NOT NULL, "Discount %" FLOAT8,
        gross NUMERIC(9,2) GENERATED ALWAYS AS (price * 2) STORED, data JSONB, tags TEXT[],
        photo BYTEA, sold BOOLEAN, since DATE, seen TIMESTAMPTZ, comment TEXT,
        edits INTEGER NOT NULL DEFAULT 0, CONSTRAINT fair CHECK (price > 0))""",
    """CREATE FUNCTION on_edit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF NEW.comment = 'junk' THEN RAISE 'No junk here'; END IF;
        NEW.edits = OLD.edits + 1; RETURN NEW; END $$""",
    'CREATE TRIGGER on_edit BEFORE UPDATE ON "Stock Item" FOR EACH ROW EXECUTE FUNCTION on_edit()',
)
BOTH = (
    """CREATE TABLE "order" ("select" TEXT NOT NULL, item UUID NOT NULL REFERENCES "Stock Item",
        amount INTEGER CHECK (amount > 0), PRIMARY KEY ("select", item))""",
    "CREATE TABLE notes (line TEXT)",
    "CREATE TABLE product (id INTEGER PRIMARY KEY)",
    'CREATE VIEW cheap AS SELECT price FROM "Stock Item"',
    """INSERT INTO "Maker" (name, api_token, phone)
        VALUES ('Acme', 'tok-s3cret', '555-0100'), ('Bolt', NULL, NULL)""",
    f"""INSERT INTO "Stock Item"
        (id, "Item Name", maker_id, price, "Discount %", data, tags, photo, since, seen, comment)
        VALUES ('{LAMP}', ' Lamp ', 1, 9.5, 0.125, '{{"w": 1.50, "a": [1]}}', '{{red,big}}',
            CAST('abc' AS {{bytes}}), '2020-03-04', '2020-03-04T10:00:00.000Z', ''),
        ('{DESK}', 'Desk', NULL, 120, NULL, NULL, NULL, NULL, NULL, NULL, NULL)""",
    f"""INSERT INTO "order" VALUES ('a/b,c %?#', '{LAMP}', 2)""",
)
TABLES = ("Maker", "Stock Item", "order")
ORDER = f"a/b%2Cc %25?#,{LAMP}"


def sql(statement):
    """Run a statement as the shop's own application would. Returns its rows, if it has any."""
    if storage.is_sqlite():
        database.pragma("recursive_triggers", 0)
    cursor = database.connection().execute(statement)
    found = cursor.fetchall() if cursor.description else None
    if storage.is_sqlite():
        database.pragma("recursive_triggers", 1)
    return found


def build():
    for statement in (*(SQLITE if storage.is_sqlite() else POSTGRESQL), *BOTH):
        sql(statement.replace("{bytes}", "BLOB" if storage.is_sqlite() else "BYTEA"))


def adopt():
    build()
    return adoption.adopt(None, actor=OPERATOR)


def contents():
    found = {name: sql(f'SELECT * FROM "{name}" ORDER BY 1') for name in TABLES}
    if not storage.is_sqlite():
        found["sequence"] = sql('SELECT last_value FROM "Maker_id_seq"')
    return found
