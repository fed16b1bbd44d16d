from tests.routes.table import ADMIN, ANYBODY, MEMBERS, get
from tests.support import wells


def prepare(world):
    wells.make(name="mapped")


ROUTES = [
    *get("/static/leaflet/leaflet.js", ANYBODY),
    *get("/product/points/", MEMBERS),
    *get("/category/points/", MEMBERS),
    *get("/data/mapped/points/", ADMIN),
    *get("/data/mapped/details/?id=1", ADMIN),
    *get("/tables/setup/?target=mapped", ADMIN),
    *get("/lookup/titles/product?key={product}", MEMBERS),
]
