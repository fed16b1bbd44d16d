"""How long requests take, counted together for all processes of one server.

A scrape reaches just one of them, so the counts lie in memory that is mapped before they fork.
Each process has a stripe of its own: a shared lock could be left behind by one that is killed.
"""

import mmap
import os
import threading
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, product
from typing import NamedTuple

BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, float("inf"))
KINDS = ("page", "api", "other")
STATUSES = ("2xx", "3xx", "4xx", "5xx")
SERIES = tuple(product(KINDS, STATUSES))

STRIPES = 509
"""Chosen by process id. Two processes that share one can at worst lose a count now and then."""

WIDTH = len(BOUNDS) + 1  # a count for each bound, then the sum in microseconds
STRIPE = len(SERIES) * WIDTH

_cells = memoryview(mmap.mmap(-1, 8 * STRIPES * STRIPE)).cast("Q")
_lock = threading.Lock()


class Histogram(NamedTuple):
    kind: str
    status: str
    at_most: list[int]
    """How many requests took at most each of `BOUNDS`."""
    seconds: float


def observe(kind: str, status: int, seconds: float) -> None:
    series = SERIES.index((kind, f"{min(max(status // 100, 2), 5)}xx"))
    start = os.getpid() % STRIPES * STRIPE + series * WIDTH
    with _lock:
        _cells[start + bisect_left(BOUNDS, seconds)] += 1
        _cells[start + len(BOUNDS)] += round(seconds * 1e6)


def histograms() -> Iterator[Histogram]:
    for series, (kind, status) in enumerate(SERIES):
        *counts, total = (sum(_cells[series * WIDTH + cell :: STRIPE]) for cell in range(WIDTH))
        yield Histogram(kind, status, list(accumulate(counts)), total / 1e6)
