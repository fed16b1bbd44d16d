import io

from portal.db.field_settings import FieldSettings
from portal.imports import table_uploads, uploads
from portal.records import made_tables
from tests.routes.records import Lasting
from tests.routes.table import ADMIN, delete, form, get, patch, post

FILE = b"Name,Built\nLion,2001-02-03\nSwan,1999-04-05\n"


def prepare(world):
    admin = world.people["admin"]
    world.table_upload = table_uploads.add("wells.csv", io.BytesIO(FILE), actor=admin).id
    made_tables.create("springs", "Springs", {"name": FieldSettings("Name")}, actor=admin)
    world.wide_upload = uploads.add("springs", "a.csv", io.BytesIO(FILE), {}, actor=admin).id


ROUTES = [
    *form("/new-table/", ADMIN, file=lambda world: (Lasting(FILE), "a.csv")),
    *post("/new-table/empty", ADMIN, label="Benches"),
    *form("/new-table/{table_upload}", ADMIN, label="Old wells"),
    *get("/new-table/{table_upload}/progress", ADMIN),
    *post("/new-table/{table_upload}/discard", ADMIN),
    *post("/new-table/from-import/{wide_upload}", ADMIN),
    *post("/api/v1/table-uploads", ADMIN, name="New"),
    *get("/api/v1/table-uploads", ADMIN),
    *get("/api/v1/table-uploads/{table_upload}", ADMIN),
    *patch("/api/v1/table-uploads/{table_upload}", ADMIN, label="Old wells"),
    *post("/api/v1/table-uploads/{table_upload}/create", ADMIN),
    *delete("/api/v1/table-uploads/{table_upload}", ADMIN),
    *post("/api/v1/imports/{wide_upload}/new-table", ADMIN),
    *post("/api/v1/imports/{wide_upload}/add-fields", ADMIN),
]
