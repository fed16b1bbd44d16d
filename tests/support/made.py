"""Made tables for tests."""

from portal.db import rows
from portal.models import database
from portal.records import field_definitions, made_tables, schema, tables
from tests.support.factories import OPERATOR

EVERY_TYPE = {
    "name": ({"required": True, "unique": True}, " Old well ", "02"),
    "story": ({"type": "long_text"}, "One\n  two", None),
    "count": ({"type": "integer"}, 2**63 - 1, -3),
    "price": ({"type": "decimal", "decimals": 2}, "12.50", "0.125"),
    "exact": ({"type": "decimal", "many_digits": True}, "52.123456789012345678901", "7"),
    "open": ({"type": "boolean"}, True, False),
    "built": ({"type": "date"}, "0987-02-28", "2030-12-31"),
    "seen": ({"type": "datetime"}, "2030-12-31T18:00:00.500000", "2000-01-10T10:00:00"),
    "opens": ({"type": "time"}, "06:30:00", "23:59:59.000001"),
    "kind": ({"type": "choice", "choices": ["well", "tap"]}, "well", None),
    "uuid": ({"type": "uuid"}, "12345678-1234-5678-1234-567812345678", None),
    "extra": ({"type": "json"}, "1.50", '{"a": [1, "b"]}'),
}
"""By field, its settings and its values in two records."""


def make(name, fields, records=(), **options):
    """`fields` has the settings of each field, as the API takes them."""
    parsed = {field: field_definitions.parse(raw) for field, raw in fields.items()}
    return made_tables.create(name, None, parsed, actor=OPERATOR, rows=records, **options)


def make_every_type(name="wells"):
    settings, *records = zip(*EVERY_TYPE.values(), strict=True)
    return make(name, dict(zip(EVERY_TYPE, settings, strict=True)), records)


def records_of(name):
    """By key, the values of all fields, also of removed ones."""
    tables.invalidate_cache()
    table = tables.get(name).with_hidden
    key = table.key_columns[0].name
    return {k: {n: v for n, v in r.items() if n != key} for k, r in table.scan(table.rows())}


def values_of(name, field):
    return [record[field] for record in records_of(name).values()]


def structure_of(name):
    """What other programs see: the columns that are NOT NULL, unique, and references."""
    shape = schema.shape_of(name)
    return {
        "not null": {c.name for c in shape.columns if not c.null} - set(shape.key),
        "unique": {names[0] for names in shape.uniques} - set(shape.key),
        "links": {link.columns[0]: link.parent for link in shape.links},
    }


def sql(statement):
    """As another program."""
    cursor = rows.run(database.obj, statement)
    return cursor.fetchall() if cursor.description else None
