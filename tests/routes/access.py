from portal.models import ManagerRight
from tests.routes.table import ADMIN, EDITOR, MEMBERS, SUPPORT, form, get, listing, post


def prepare(world):
    world.right = ManagerRight.get(user=world.people["editor"], target="product").id


GRANT = {"user": "business", "target": "product", "level": "editor"}

ROUTES = [
    *listing("rights", MEMBERS, "{right}", ADMIN | SUPPORT | EDITOR),
    *form("/rights/new/", ADMIN, **GRANT),
    *post("/rights/revoke/?id={right}", ADMIN | EDITOR),
    *get("/api/v1/rights", MEMBERS),
    *post("/api/v1/rights", ADMIN, **GRANT),
    *get("/api/v1/rights/{right}", ADMIN | SUPPORT | EDITOR),
    *post("/api/v1/rights/{right}/revoke", ADMIN | EDITOR),
]
