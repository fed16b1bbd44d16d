from portal.db.field_settings import FieldSettings
from portal.records import fields, made_tables
from tests.routes.table import ADMIN, form, get, post
from tests.support.factories import OPERATOR


def prepare(world):
    made = {name: FieldSettings() for name in ("name", "ring", "note")}
    for table in ("birds", "nests"):
        made_tables.create(table, None, made, actor=OPERATOR, rows=[("Wren", "02", None)])
    fields.remove("birds", "note", actor=OPERATOR)
    made_tables.archive("nests", actor=OPERATOR)


ROUTES = [
    *get("/fields/?target=birds", ADMIN),
    *form("/fields/new/?target=birds", ADMIN, label="Seen", type="date"),
    *form("/fields/edit/?target=birds&name=ring", ADMIN, label="Band"),
    *get("/fields/breaches/?target=birds", ADMIN),
    *post("/fields/move/?target=birds&name=ring", ADMIN, up="1"),
    *post("/fields/remove/?target=birds&name=ring", ADMIN),
    *post("/fields/restore/?target=birds&name=note", ADMIN),
    *post("/fields/remove-table/?target=birds", ADMIN),
    *post("/fields/restore-table/?target=nests", ADMIN),
]
