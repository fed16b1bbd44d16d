from tests.routes.table import ADMIN, MEMBERS, get
from tests.support import wells


def prepare(world):
    wells.make()


ROUTES = [
    *get("/product/points/", MEMBERS),
    *get("/category/points/", MEMBERS),
    *get("/data/wells/points/", ADMIN),
    *get("/data/wells/details/?id=1", ADMIN),
    *get("/tables/setup/?target=wells", ADMIN),
    *get("/lookup/titles/product?key={product}", MEMBERS),
]
