"""The pages that are timed, and how their time grows with the data."""

import base64
import json
from functools import partial

from benchmarks.speed.community import Size
from benchmarks.speed.timing import Visitor, medians
from portal import config
from portal.views.factory import create_app

SEARCH = "471"
EXPORT = "/product/?export=csv"
ROUNDS = 15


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


def times_of(settings: config.Config, size: Size, username: str) -> dict[str, float]:
    visitor = Visitor(create_app(settings), "/sign-in", username)
    return medians(
        {name: partial(visitor.get, url) for name, url in addresses(size).items()}, ROUNDS
    )
