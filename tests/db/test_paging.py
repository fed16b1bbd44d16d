import base64
import json

import pytest

from portal.core.errors import Invalid
from portal.db import paging
from portal.db.paging import By
from portal.models import Product
from tests.support.factories import make_product


@pytest.mark.parametrize("descending", [False, True])
def test_pages_hold_every_row_once_in_both_directions(descending):
    for price in ("2", None, "1", "2", None, "3", "2"):
        make_product("Thing", price=price)
    order = [By(Product.price, descending), By(Product.id, descending)]
    pages = [paging.page(Product.select(), order, limit=2)]
    while pages[-1].next:
        pages.append(paging.page(Product.select(), order, cursor=pages[-1].next, limit=2))
    expected = sorted(Product.select(), key=lambda p: (p.price or 99, p.id), reverse=descending)
    assert [row for page in pages for row in page.items] == expected
    assert [
        paging.page(Product.select(), order, cursor=p.previous, limit=2) for p in pages[1:]
    ] == pages[:-1]


@pytest.mark.parametrize(
    "forged", [[], 5, [False, "x", 10**30], [False, "a\0", 1], [False, {}, 1]], ids=ascii
)
def test_a_forged_cursor_is_refused(forged):
    cursor = base64.urlsafe_b64encode(json.dumps(forged).encode()).decode()
    with pytest.raises(Invalid):
        paging.page(Product.select(), [By(Product.name), By(Product.id)], cursor=cursor)
