"""Time Steward beside Django admin, and against itself at a tenth of the data."""

import argparse
import os
import platform
import sqlite3
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from benchmarks.speed import against_django, community, new_tables, pages, processes
from benchmarks.speed.community import FULL, Size, settings_in
from portal.app import startup
from portal.db import storage
from portal.operations import backups

MOST_GROWTH = 1.5
PARTS = ("sqlite", "postgresql", "processes", "django", "tables")
PEOPLE = {"mona": "Moderator", "rhea": "1,000 row rights", "vera": "1,000 row rights and no more"}


def table(*headings: str) -> None:
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def growth(sizes: dict[Path, Size], urls: dict[Path, str], name: str) -> None:
    portals = [(settings_in(folder, urls.get(folder, "")), size) for folder, size in sizes.items()]
    table(f"{name}, ms (growth)", *PEOPLE.values())
    _rows([pages.times_of(portals, who, pages.addresses) for who in PEOPLE])
    table(f"{name}, ms (growth)", PEOPLE["mona"])
    _rows([pages.times_of(portals, "mona", lambda _size: pages.filtered() | pages.scanning())])


def _rows(found: list[list[dict[str, float]]]) -> None:
    def cell(page: str, small: dict[str, float], large: dict[str, float]) -> str:
        if page not in large:
            return "closed"
        ratio = round(large[page] / small[page], 1)
        return f"{large[page]:,.1f} ({ratio}{', missed' * (ratio > MOST_GROWTH)})"

    for page in found[0][0]:
        row(page, *(cell(page, *times) for times in found))


def moved(folder: Path) -> str:
    server = os.environ["STEWARD_TEST_POSTGRES"]
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"DROP DATABASE IF EXISTS {folder.name}")
        connection.execute(f"CREATE DATABASE {folder.name}")
    url = urlsplit(server)._replace(path=f"/{folder.name}").geturl()
    startup.start(settings_in(folder))
    backups.move_to(url)
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("VACUUM ANALYZE")  # as autovacuum would have by now
    return url


def run(root: Path, parts: list[str]) -> None:
    versions = f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"{os.cpu_count()} cores, {versions}")
    if "tables" in parts:
        table("Process", "Measured")
        for cells in new_tables.measure():
            row(*cells)
        if parts == ["tables"]:  # it needs no community
            return
    sizes = {root / "tenth": FULL.tenth(), root / "whole": FULL}
    for folder, size in sizes.items():
        if not folder.exists():
            community.build(folder, size)
    if "sqlite" in parts:
        growth(sizes, {}, "SQLite")
    if "postgresql" in parts:
        growth(sizes, {folder: moved(folder) for folder in sizes}, "PostgreSQL")
    if "processes" in parts:
        table("Process", "Measured")
        for cells in processes.measure(root):
            row(*cells)
    if "django" in parts:
        table("Operation", "Steward, ms", "Django admin, ms", "Times faster", "Target")
        for name, ours, theirs, target in against_django.compare(root / "whole", FULL):
            verdict = f"{target}{', missed' * (theirs / ours < target)}"
            row(name, f"{ours:,.1f}", f"{theirs:,.1f}", f"{theirs / ours:.1f}", verdict)
    storage.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--keep", type=Path, help="build the data here, and use it again")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        run(asked.keep or Path(folder), asked.only or list(PARTS))


if __name__ == "__main__":
    main()
