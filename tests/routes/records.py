from tests.routes.table import ADMIN, MEMBERS, WRITERS, delete, form, get, listing, patch, post


def pages(target, key):
    return [
        *listing(target, MEMBERS, key),
        *get(f"/{target}/export/csv/", MEMBERS),
        *form(f"/{target}/new/", WRITERS, name="New"),
        *form(f"/{target}/edit/?id={key}", WRITERS, name="Other"),
        *form(f"/{target}/delete/?id={key}", WRITERS),
    ]


RECORDS = "/api/v1/targets/product/records"

ROUTES = [
    *pages("product", "{product}"),
    *pages("category", "{category}"),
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
