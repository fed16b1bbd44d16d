from tests.routes.table import ADMIN, ANYBODY, MEMBERS, get
from tests.support import wells


def prepare(world):
    wells.make(name="springs")


ROUTES = [
    *get("/static/leaflet/leaflet.js", ANYBODY),
    *get("/product/points/", MEMBERS),
    *get("/category/points/", MEMBERS),
    *get("/data/springs/points/", ADMIN),
    *get("/data/springs/details/?id=1", ADMIN),
    *get("/tables/setup/?target=springs", ADMIN),
    *get("/lookup/titles/product?key={product}", MEMBERS),
]
