"""The pages that are timed, and how their time grows with the data."""

import base64
import json
from functools import partial
from statistics import median

from benchmarks.speed.community import Size
from benchmarks.speed.timing import Visitor, medians
from portal import config, runtime
from portal.views.factory import create_app

SEARCH = "471"
EXPORT = "/product/?export=csv"
TURNS, ROUNDS = 5, 3


def addresses(size: Size) -> dict[str, str]:
    deep = base64.urlsafe_b64encode(json.dumps([False, size.entries // 10]).encode()).decode()
    return {
        "Start": "/",
        "Queue": "/queue/",
        "To review": "/to-review/",
        "Case": "/submissions/100",
        "Submissions": "/submissions/",
        "Log": "/log/",
        "Log of one user": "/log/?user=user77",
        "Log, 90% deep": f"/log/?cursor={deep.rstrip('=')}",
        "Products": "/product/",
        "Product search": f"/product/?q={SEARCH}",
        "Record": "/product/details/?id=8",
        "Edit form": "/product/edit/?id=8",
        "Community": "/community/",
        "Users": "/users/",
        "Rights": "/rights/",
    }


def times_of(portals: list[tuple[config.Config, Size]], username: str) -> list[dict[str, float]]:
    """Each portal's times. They take turns, so that a slow minute does not pass for growth."""
    visitors = [Visitor(create_app(settings), "/sign-in", username) for settings, _size in portals]
    turns: list[list[dict[str, float]]] = [[] for _portal in portals]
    for _turn in range(TURNS):
        for (settings, size), visitor, found in zip(portals, visitors, turns, strict=True):
            runtime.start(settings)
            calls = {name: partial(visitor.get, url) for name, url in addresses(size).items()}
            found.append(medians(calls, ROUNDS))
    return [{name: median(each[name] for each in found) for name in found[0]} for found in turns]
