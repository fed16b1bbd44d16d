from portal.files import store
from portal.models import Level
from tests.routes.table import ADMIN, EDITOR, get, post
from tests.support.factories import give
from tests.support.pictures import make_wells, png

VIEWERS = ADMIN | EDITOR


def prepare(world):
    world.photo = store.add_picture("well.png", png())
    make_wells(("Market", world.photo, None))
    give(world.people["editor"], Level.EDITOR, "wells")


ROUTES = [
    *get("/files/{photo}", VIEWERS),
    *get("/files/{photo}/thumbnail", VIEWERS),
    *get("/api/v1/files/{photo}", VIEWERS),
    *get("/api/v1/files/{photo}/content", VIEWERS),
    *get("/api/v1/files/{photo}/thumbnail", VIEWERS),
    *post("/api/v1/targets/wells/fields/leaflet/files", VIEWERS, any="bytes"),
]
