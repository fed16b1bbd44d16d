"""The same operations in Steward and in Django admin."""

import itertools
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import tablib

from benchmarks.speed import pages, processes, rival
from benchmarks.speed.community import Size, settings_in
from benchmarks.speed.timing import Visitor, medians
from portal.db import storage
from portal.db.paging import PAGE_SIZE
from portal.views.cli import main
from portal.views.factory import create_app

ROUNDS, FILE_ROUNDS = 151, 3
IMPORTED = 10_000

Row = tuple[str, float, float, float]
"""An operation, Steward's and Django's milliseconds, and the target ratio."""


def compare(source: Path, size: Size) -> Iterator[Row]:
    """Each side works on a copy, so that the data stays fit for another run."""
    storage.stop()
    with tempfile.TemporaryDirectory(dir=source.parent) as name:
        folder = Path(shutil.copytree(source, name, dirs_exist_ok=True))
        storage.copy_sqlite(source / "steward.db", folder / "django.db")
        os.sync()  # or the first large write would wait for the copies to reach the disk
        yield from _compare(folder, size)
        storage.stop()


def _compare(folder: Path, size: Size) -> Iterator[Row]:
    django = Visitor(rival.start(folder / "django.db"), "/login/?next=/", "ada")
    steward = Visitor(create_app(settings_in(folder)), "/sign-in", "mona")
    ours = pages.addresses(size)

    for name, theirs, target in (
        ("Log", "/rival/entry/", 5),
        ("Queue", "/rival/submission/?status=pending&held=1", 5),  # as the index has it
        ("Log of one user", "/rival/entry/?user__id__exact=84", 5),
        ("Log, 90% deep", f"/rival/entry/?p={size.entries * 9 // 10 // 50}", 20),
        ("Product search", f"/rival/product/?q={pages.SEARCH}", 5),
        ("Edit form", "/rival/product/8/change/", 2.3),
    ):
        ways = {way: partial(django.get, theirs, Related=way) for way in ("join", "prefetch")}
        trial = medians(ways, 3)
        calls = {
            "steward": partial(steward.get, ours[name]),
            "django": ways[min(ways, key=trial.get)],
        }
        rows = (calls["steward"]().count("data-row"), calls["django"]().count('"action-select"'))
        if name != "Edit form" and rows != (PAGE_SIZE, PAGE_SIZE):
            raise SystemExit(f"{name}: Steward and Django show {rows} rows.")
        times = medians(calls, ROUNDS)
        yield name, times["steward"], times["django"], target

    saves = {
        "steward": _saving(steward, ours["Edit form"], price="2.40"),
        "django": _saving(django, "/rival/product/8/change/", price=240),
    }
    times = medians(saves, ROUNDS)
    yield "Save an edit", times["steward"], times["django"], 1.1
    yield from _files(folder, size, steward)


def _saving(visitor: Visitor, url: str, price: object) -> Callable[[], None]:
    """Send the whole form, each time with another stock."""
    fields = {"sku": "SKU-6", "name": "Oats", "description": "From the mill.", "price": price}
    fields |= {"barcode": "", "category": 7, "active": "on", **visitor.hidden(url)}
    stocks = itertools.count(2)

    def save() -> None:
        if "_once" in fields:  # a form that is opened again has a new key
            fields["_once"] = secrets.token_hex(16)
        visitor.save(url, fields | {"stock": (stock := next(stocks))})
        if "base" in fields:  # as the form would have it when opened again
            seen = json.loads(fields["base"]) | {"name": "Oats", "stock": stock}
            fields["base"] = json.dumps(seen)

    return save


def _files(folder: Path, size: Size, steward: Visitor) -> Iterator[Row]:
    from benchmarks.speed.rival.admin import ProductResource

    exports = {
        "steward": partial(steward.get, pages.EXPORT),
        "django": ProductResource().export_everything,
    }
    times = medians(exports, FILE_ROUNDS, warm=False)
    yield f"Export {size.products:,} rows", times["steward"], times["django"], 5

    paths = [folder / f"new-{number}.csv" for number in range(FILE_ROUNDS)]
    for number, path in enumerate(paths):
        processes.write_products(path, IMPORTED, first=number * IMPORTED)
    for_us, for_them = iter(paths), iter(paths)

    def ours() -> None:
        with patch.dict(os.environ, STEWARD_DATA=str(folder)):
            main(["import", "product", str(next(for_us)), "--as", "mona"], standalone_mode=False)

    def theirs() -> None:
        rows = tablib.Dataset().load(next(for_them).read_text(), "csv")
        ProductResource().import_data(rows, raise_errors=True)

    times = medians({"steward": ours, "django": theirs}, FILE_ROUNDS, warm=False)
    yield f"Import {IMPORTED:,} rows", times["steward"], times["django"], 5.5
