"""The pages that are timed, and how their time grows with the data."""

import base64
import json
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from statistics import median

from benchmarks.speed.community import Size
from benchmarks.speed.timing import Visitor, medians
from portal.app import startup
from portal.core import config
from portal.models import now
from portal.views.factory import create_app

SEARCH = "471"
EXPORT = "/product/?export=csv"
TURNS, ROUNDS = 7, 3


def addresses(size: Size) -> dict[str, str]:
    deep = base64.urlsafe_b64encode(json.dumps([False, size.entries // 10]).encode()).decode()
    return {
        "Start": "/",
        "Queue": "/queue/",
        "To review": "/to-review/",
        "Submission": "/submissions/101",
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


def filtered() -> dict[str, str]:
    """Lists that are narrowed or sorted along an index."""
    return {
        "Queue, exam only": "/queue/?validation=exam",
        "Queue, contributions only": "/queue/?kind=contribution",
        "Queue of one author": "/queue/?author=user77",
        "Queue of one claimant": "/queue/?claimant=ada",
        "Submissions, pending": "/submissions/?status=pending",
        "Validations": "/validations/",
        "Log until half a year ago": f"/log/?until={now().date() - timedelta(180)}",
        "Products by price": "/product/?sort=price",
        "Products of one category": "/product/?category=7",
    }


def scanning() -> dict[str, str]:
    """The worst case of each search that has no index, or a word too common for it."""
    return {
        "Log search, no match": "/log/?q=nosuch",
        "Queue search, no match": "/queue/?q=nosuch",
        "Queue, none a week old": "/queue/?age=7",
        "Search of everything, no match": "/search?q=nosuch",
        "Product search, one in eight matches": "/product/?q=oats",
        "Product search, two letters, no match": "/product/?q=zz",
    }


def times_of(
    portals: list[tuple[config.Config, Size]], username: str, urls: Callable[[Size], dict[str, str]]
) -> list[dict[str, float]]:
    """Each portal's times for the pages that are open to this person.

    The portals take turns, so that a slow minute does not pass for growth.
    """
    visitors = [Visitor(create_app(settings), "/sign-in", username) for settings, _size in portals]
    turns: list[list[dict[str, float]]] = [[] for _portal in portals]
    for _turn in range(TURNS):
        for (settings, size), visitor, found in zip(portals, visitors, turns, strict=True):
            startup.start(settings)
            offered = ((name, url) for name, url in urls(size).items() if visitor.may_open(url))
            calls = {name: partial(visitor.get, url) for name, url in offered}
            found.append(medians(calls, ROUNDS, warm=False))
    return [{name: median(each[name] for each in found) for name in found[0]} for found in turns]
