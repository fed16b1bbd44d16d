"""Unpacks one sheet of a workbook into lines of JSON. Run as a program of its own.

A small workbook can ask a parser for gigabytes, and calamine ends the process when it gets none.
Here that is only this process, under a limit.

It takes a job as JSON on its input, and prints what it has learnt of the workbook.
"""

import contextlib
import itertools
import json
import sys
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from portal.tabular import headings, limits
from portal.tabular.books import ods, xlsx
from portal.tabular.books.values import Locked, Tab

UNREADABLE, LOCKED, TOO_LARGE = 3, 4, 5


def open_tabs(path: str) -> list[Tab]:
    if path.endswith(".xlsx"):
        return xlsx.tabs(ZipFile(path))
    if path.endswith(".ods"):
        return ods.tabs(ZipFile(path))
    from portal.tabular.books import binary

    return binary.tabs(path)


def choose(tabs: list[Tab], wanted: set[str]) -> Tab | None:
    """The sheet with the most expected headings, else the first table, else the fullest."""

    def fitness(tab: Tab) -> tuple[float, ...]:
        top = [row for _line, row in itertools.islice(tab.rows(), limits.MOST_TITLE_ROWS)]
        return headings.sheet_fitness(top, wanted)

    return tabs[0] if len(tabs) == 1 else max(tabs, key=fitness, default=None)


def unpack(tab: Tab, path: Path) -> int:
    """Write the rows, and return how many columns to the left of them are empty."""
    margin, size = limits.MOST_COLUMNS, 0
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False).encode
    # Enough for the reader of these lines to find that there are too many.
    rows = itertools.islice(tab.rows(), limits.MOST_ROWS + 2 * limits.MOST_TITLE_ROWS)
    with path.open("w", encoding="utf-8", errors="surrogatepass") as file:
        for line, row in rows:
            if margin:
                margin = min(margin, next(at for at, cell in enumerate(row) if cell != ""))
            size += file.write(encode([line, row]) + "\n")
            if size > limits.LARGEST_FILE:  # cells can share one long text
                raise MemoryError
    return margin


def main(job: dict[str, Any]) -> int:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not on every system
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (job["memory"], job["memory"]))
    try:
        tabs = [tab for tab in open_tabs(job["book"]) if tab.is_visible or tab.name == job["sheet"]]
        tab = choose([tab for tab in tabs if job["sheet"] in (None, tab.name)], set(job["wanted"]))
        about: dict[str, Any] = {"sheets": [tab.name for tab in tabs], "name": None}
        if tab:
            margin = unpack(tab, Path(job["lines"]))
            about |= {"name": tab.name, "margin": margin, "merged": tab.merged}
    except Locked:
        return LOCKED
    except MemoryError:
        return TOO_LARGE
    except Exception:  # a damaged file can fail anywhere in any of the parsers
        return UNREADABLE
    print(json.dumps(about))
    return 0


if __name__ == "__main__":
    sys.exit(main(json.load(sys.stdin)))
