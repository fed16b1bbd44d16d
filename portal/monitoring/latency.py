"""How long requests take, counted together for all processes of one server.

A scrape reaches just one of them, so the counts lie in memory that is mapped before they fork.
Each process has a stripe of its own: a shared lock could be left behind by one that is killed.
The multiprocess mode of prometheus-client would need a folder, emptied before each start.
"""

import mmap
import os
import threading
from bisect import bisect_left
from itertools import accumulate, product

from prometheus_client.core import HistogramMetricFamily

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


def observe(kind: str, status: int, seconds: float) -> None:
    series = SERIES.index((kind, f"{min(max(status // 100, 2), 5)}xx"))
    start = os.getpid() % STRIPES * STRIPE + series * WIDTH
    with _lock:
        _cells[start + bisect_left(BOUNDS, seconds)] += 1
        _cells[start + len(BOUNDS)] += round(seconds * 1e6)


def histogram() -> HistogramMetricFamily:
    """The counts of all processes, added up."""
    family = HistogramMetricFamily(
        "steward_request_seconds", "The time until an answer begins.", labels=["kind", "status"]
    )
    for series, labels in enumerate(SERIES):
        *counts, total = (sum(_cells[series * WIDTH + cell :: STRIPE]) for cell in range(WIDTH))
        buckets = zip([*map(str, BOUNDS[:-1]), "+Inf"], accumulate(counts), strict=True)
        family.add_metric(labels, list(buckets), total / 1e6)
    return family
