"""Time and memory of making a table from a file of ten columns."""

import csv
import random
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import xlsxwriter

from benchmarks.speed import processes

HEADINGS = ["Code", "Name", "Kind", "Lat", "Lon", "Built", "Flow", "Works", "Website", "Note"]
KINDS = ("fountain", "tap", "well", "spring")


def measure() -> Iterator[tuple[str, str]]:
    for ending, write in (("csv", _write_csv), ("xlsx", _write_workbook)):
        runs = []
        for count in (10_000, 100_000):
            with tempfile.TemporaryDirectory() as name:
                write(path := Path(name, f"wells.{ending}"), count)
                runs.append(processes.run(Path(name), "table", "create", "wells", "--from", path))
        yield f"Table from {ending.upper()}, 10,000 and 100,000 rows", processes.both(runs)


def _rows(count: int) -> Iterator[list[Any]]:
    rng = random.Random(0)
    yield HEADINGS
    for number in range(count):
        yield [
            *(f"W{number:06}", f"Well at house {number}", rng.choice(KINDS)),
            *(round(rng.uniform(-90, 90), 6), round(rng.uniform(-180, 180), 6)),
            date(1900, 1, 1) + timedelta(rng.randrange(45_000)),
            *(rng.randrange(5000), rng.random() < 0.9, f"https://example.org/wells/{number}"),
            f"Behind the gate, {rng.randrange(900)} steps from the road",
        ]


def _write_csv(path: Path, count: int) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(_rows(count))


def _write_workbook(path: Path, count: int) -> None:
    """With shared strings, as a spreadsheet program saves it."""
    options = {"strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(_rows(count)):
            sheet.write_row(line, 0, row)
