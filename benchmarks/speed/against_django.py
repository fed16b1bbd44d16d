"""The same operations in Steward and in Django admin."""

import itertools
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import tablib

from benchmarks.speed import pages, processes, rival
from benchmarks.speed.community import Size, settings_in
from benchmarks.speed.timing import Visitor, medians
from portal import storage
from portal.views.cli import main
from portal.views.factory import create_app

ROUNDS = 25
IMPORTED = 10_000

Row = tuple[str, float, float, float]
"""An operation, Steward's and Django's milliseconds, and the target ratio."""


def compare(folder: Path, size: Size) -> Iterator[Row]:
    storage.copy_sqlite(folder / "steward.db", folder / "django.db")
    django = Visitor(rival.start(folder / "django.db"), "/login/?next=/", "ada")
    steward = Visitor(create_app(settings_in(folder)), "/sign-in", "mona")
    ours = pages.addresses(size)

    for name, theirs, target in (
        ("Log", "/rival/entry/", 5),
        ("Queue", "/rival/submission/?status=pending", 5),
        ("Log of one user", "/rival/entry/?user__id__exact=82", 5),
        ("Log, 90% deep", f"/rival/entry/?p={size.entries * 9 // 10 // 50}", 20),
        ("Product search", f"/rival/product/?q={pages.SEARCH}", 5),
        ("Edit form", "/rival/product/8/change/", 2.5),
    ):
        ways = {way: partial(django.get, theirs, Related=way) for way in ("join", "prefetch")}
        times = medians({"steward": partial(steward.get, ours[name]), **ways}, ROUNDS)
        yield name, times["steward"], min(times["join"], times["prefetch"]), target

    saves = {
        "steward": _saving(steward, ours["Edit form"], price="2.40"),
        "django": _saving(django, "/rival/product/8/change/", price=240),
    }
    times = medians(saves, ROUNDS)
    yield "Save an edit", times["steward"], times["django"], 1.2
    yield from _files(folder, size, steward)


def _saving(visitor: Visitor, url: str, price: object) -> Callable[[], None]:
    fields = {"sku": "SKU-6", "name": "Oats", "price": price, "category": 7, "active": "on"}
    fields |= {name: value for name, value in visitor.hidden(url).items() if name != "base"}
    stock = itertools.count(2)
    return lambda: visitor.post(url, fields | {"stock": next(stock)})


def _files(folder: Path, size: Size, steward: Visitor) -> Iterator[Row]:
    from benchmarks.speed.rival.admin import ProductResource

    exports = {
        "steward": partial(steward.get, "/product/export/csv/"),
        "django": lambda: ProductResource().export().csv,
    }
    times = medians(exports, 3, warm=False)
    yield f"Export {size.products:,} rows", times["steward"], times["django"], 5

    path = folder / "new.csv"
    processes.write_products(path, IMPORTED)

    def ours() -> None:
        with patch.dict(os.environ, STEWARD_DATA=str(folder)):
            main(["import", "product", str(path), "--as", "mona"], standalone_mode=False)

    def theirs() -> None:
        rows = tablib.Dataset().load(path.read_text(), "csv")
        ProductResource().import_data(rows, raise_errors=True)

    times = medians({"steward": ours, "django": theirs}, 1, warm=False)
    yield f"Import {IMPORTED:,} rows", times["steward"], times["django"], 7
