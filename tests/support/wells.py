"""A table `wells` with a location, either made by Steward or adopted."""

from portal.db.field_settings import Choice, FieldSettings, FieldType
from portal.models import database
from portal.records import adoption, made_tables
from tests.support.factories import OPERATOR

LOCATION = {"latitude": "lat", "longitude": "lon"}
ROWS = (
    ("Market well", "52.52", "13.405", "pump"),
    ("Mill spring", "52.5", "13.3", "tap"),
    ("Lost well", None, None, "tap"),
)
FIELDS = {
    "name": FieldSettings(type=FieldType.TEXT),
    "lat": FieldSettings(type=FieldType.DECIMAL),
    "lon": FieldSettings(type=FieldType.DECIMAL),
    "kind": FieldSettings(
        type=FieldType.CHOICE, choices=(Choice("pump", "Lever"), Choice("tap", "Push button"))
    ),
}


def make(rows=ROWS, name="wells"):
    made_tables.create(name, None, FIELDS, actor=OPERATOR, rows=rows)
    return adoption.configure(name, {"location": LOCATION}, actor=OPERATOR)


def adopt(rows=ROWS):
    columns = "name VARCHAR(50), lat NUMERIC(9, 4), lon DOUBLE PRECISION, kind VARCHAR(9)"
    database.execute_sql(f"CREATE TABLE wells (id INTEGER PRIMARY KEY, {columns})")
    for number, row in enumerate(rows, start=1):
        places = ", ".join([database.param] * 5)
        database.execute_sql(f"INSERT INTO wells VALUES ({places})", (number, *row))
    adoption.adopt({"wells": None}, actor=OPERATOR)
    return adoption.configure("wells", {"location": LOCATION}, actor=OPERATOR)
