from portal.accounts import credentials, details
from tests.routes.table import (
    ADMIN,
    ANYBODY,
    EDITOR,
    MEMBERS,
    STAFF,
    SUPPORT,
    delete,
    form,
    get,
    listing,
    patch,
    post,
)
from tests.support.factories import OPERATOR, PASSWORD, make_user

STREET = {"street": "Mill Lane", "house_number": "4", "postal_code": "1", "locality": "Combe"}
NEW_PASSWORD = {"password": "another long phrase", "again": "another long phrase"}


def prepare(world):
    editor = world.people["editor"]
    world.editor = editor.id
    world.address = details.addresses.add(STREET, actor=editor).id
    world.attribute = details.attributes.add({"key": "company", "value": "Mill"}, actor=editor).id
    world.secret = credentials.password_link(make_user("newcomer").id, actor=OPERATOR)


def detail(section, key, writers, new, changed):
    return [
        *listing(section, MEMBERS, key, ADMIN | SUPPORT | EDITOR),
        *form(f"/{section}/new/", MEMBERS, **new),
        *form(f"/{section}/edit/?id={key}", writers, **changed),
        *form(f"/{section}/delete/?id={key}", writers),
        *get(f"/api/v1/{section}", MEMBERS),
        *post(f"/api/v1/{section}", MEMBERS, values=new),
        *patch(f"/api/v1/{section}/{key}", writers, values=changed),
        *delete(f"/api/v1/{section}/{key}", writers),
    ]


ROUTES = [
    *form("/sign-in", ANYBODY, username="user", password=PASSWORD),
    *post("/sign-out", MEMBERS),
    *form("/setup/{secret}", set()),  # there is an administrator
    *form("/password/{secret}", ANYBODY, **NEW_PASSWORD),
    *form("/profile/password", MEMBERS, present=PASSWORD, **NEW_PASSWORD),
    *get("/lookup/users", MEMBERS),
    *listing("users", MEMBERS, "{editor}", STAFF | EDITOR),
    *form("/users/new/", ADMIN, username="new", email="new@example.org", role="user"),
    *form("/users/edit/?id={editor}", ADMIN | SUPPORT | EDITOR, phone="123"),
    *post("/users/password-link/?id={editor}", ADMIN),
    *detail("addresses", "{address}", ADMIN | SUPPORT | EDITOR, STREET | {"type": "B"}, STREET),
    *detail(
        "attributes", "{attribute}", ADMIN | EDITOR, {"key": "a", "value": "b"}, {"value": "c"}
    ),
    *get("/api/v1/me", MEMBERS),
    *get("/api/v1/users", MEMBERS),
    *post("/api/v1/users", ADMIN, username="new", email="new@example.org"),
    *get("/api/v1/users/editor", STAFF | EDITOR),
    *patch("/api/v1/users/editor", ADMIN | SUPPORT | EDITOR, phone="123"),
    *post("/api/v1/users/editor/password-link", ADMIN),
]
