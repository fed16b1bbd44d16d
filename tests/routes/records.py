import io

from portal.imports import uploads
from portal.models import database
from portal.moderation import record_changes
from portal.records import adoption
from tests.routes.table import (
    ADMIN,
    EDITOR,
    MEMBERS,
    WRITERS,
    delete,
    form,
    get,
    listing,
    patch,
    post,
)
from tests.support.factories import OPERATOR


class Lasting(io.BytesIO):
    """A file that can be sent more than once."""

    def close(self):
        self.seek(0)


def prepare(world):
    database.execute_sql("CREATE TABLE shelves (code TEXT PRIMARY KEY, name TEXT)")
    database.execute_sql("CREATE TABLE crates (code TEXT PRIMARY KEY)")
    adoption.adopt({"shelves": None}, actor=OPERATOR)
    # Only its uploader sees an upload.
    file = io.BytesIO(b"name\nImported\n")
    world.upload = uploads.add("product", "a.csv", file, {}, actor=world.people["editor"]).id
    world.shelf = record_changes.create(
        "shelves", {"code": "a/1", "name": "Top"}, actor=OPERATOR
    ).key


def pages(target, key):
    return [
        *listing(target, MEMBERS, key),
        *get(f"/{target}/?export=csv", MEMBERS),
        *form(f"/{target}/new/", WRITERS, name="New"),
        *form(f"/{target}/edit/?id={key}", WRITERS, name="Other"),
        *form(f"/{target}/delete/?id={key}", WRITERS),
    ]


RECORDS = "/api/v1/targets/product/records"

ROUTES = [
    *pages("product", "{product}"),
    *pages("category", "{category}"),
    *listing("data/shelves", ADMIN, "{shelf}"),
    *form("/data/shelves/new/", ADMIN, code="b", name="New"),
    *form("/data/shelves/edit/?id={shelf}", ADMIN, name="Other"),
    *form("/data/shelves/delete/?id={shelf}", ADMIN),
    *get("/tables/", ADMIN),
    *post("/tables/adopt/", ADMIN, table="crates"),
    *form("/tables/setup/?target=shelves", ADMIN, label="Racks", list_columns="name"),
    *get("/api/v1/tables", ADMIN),
    *post("/api/v1/tables/adopt", ADMIN, tables=["crates"]),
    *get("/api/v1/targets/shelves/setup", ADMIN),
    *patch("/api/v1/targets/shelves/setup", ADMIN, label="Racks"),
    *get("/api/v1/targets/shelves/records/{shelf}", ADMIN),
    *get("/api/v1/targets/product/export", MEMBERS),
    *form("/imports/new/product", WRITERS, file=lambda world: (Lasting(b"name\nA\n"), "a.csv")),
    *form("/imports/{upload}", EDITOR, key="name"),
    *get("/imports/{upload}/progress", EDITOR),
    *post("/imports/{upload}/discard", EDITOR),
    *post("/api/v1/targets/product/imports", WRITERS, name="New"),
    *get("/api/v1/imports", MEMBERS),
    *get("/api/v1/imports/{upload}", EDITOR),
    *patch("/api/v1/imports/{upload}", EDITOR, key="name"),
    *post("/api/v1/imports/{upload}/apply", EDITOR),
    *delete("/api/v1/imports/{upload}", EDITOR),
    *get("/lookup/records/product", MEMBERS),
    *get("/api/v1/targets", MEMBERS),
    *patch("/api/v1/targets/product", ADMIN, four_eyes=True),
    *get(RECORDS, MEMBERS),
    *post(RECORDS, WRITERS, values={"name": "New"}),
    *get(RECORDS + "/{product}", MEMBERS),
    *patch(RECORDS + "/{product}", WRITERS, values={"name": "Other"}),
    *delete(RECORDS + "/{product}", WRITERS),
    *get(RECORDS + "/{product}/history", MEMBERS),
]
