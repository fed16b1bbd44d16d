from portal.records import fields, made_tables
from tests.routes.table import ADMIN, MEMBERS, delete, get, patch, post
from tests.support.factories import OPERATOR
from tests.support.made import make

TARGETS = "/api/v1/targets"
FIELDS = f"{TARGETS}/pumps/fields"


def prepare(world):
    make("pumps", {"name": {}, "flow": {}, "former": {}}, [["North", "5", None]])
    fields.remove("pumps", "former", actor=OPERATOR)
    make("old_pumps", {"name": {}})
    made_tables.archive("old_pumps", actor=OPERATOR)


ROUTES = [
    *post(TARGETS, ADMIN, name="new_pumps", fields=[{"name": "name"}]),
    *delete(f"{TARGETS}/pumps", ADMIN),
    *post(f"{TARGETS}/old_pumps/restore", ADMIN),
    *get(f"{TARGETS}/product/fields", MEMBERS),
    *get(f"{FIELDS}?removed=true", ADMIN),
    *post(FIELDS, ADMIN, label="Height"),
    *post(f"{TARGETS}/pumps/field-order", ADMIN, names=["flow"]),
    *patch(f"{FIELDS}/flow", ADMIN, type="integer"),
    *post(f"{FIELDS}/flow/preview", ADMIN, type="integer"),
    *get(f"{FIELDS}/flow/breaches", ADMIN),
    *delete(f"{FIELDS}/flow", ADMIN),
    *post(f"{FIELDS}/former/restore", ADMIN),
]
