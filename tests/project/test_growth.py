"""SQLite has no statistics, so a new index can lure an old query into reading a whole table.

These tests count the steps of its virtual machine, which do not depend on the computer's speed.
"""

from functools import partial

import pytest

from benchmarks.speed import community, pages
from benchmarks.speed.community import Size
from benchmarks.speed.timing import Visitor
from portal.accounts import users
from portal.app import startup
from portal.models import Product, database
from portal.moderation import decisions, record_changes, reviews
from tests.support.factories import propose
from tests.support.probes import recorded_queries

SMALL = Size(users=300, products=3000, entries=6000, waiting=1500)
LARGE = Size(users=1500, products=15_000, entries=30_000, waiting=7500)
STRIDE, SLACK = 100, 50


def steps(call):
    """In strides. SQLite goes on if the handler returns None."""
    taken = []

    def watch(_sql):
        database.connection().set_progress_handler(partial(taken.append, 1), STRIDE)

    with recorded_queries(watch):
        call()
    return len(taken)


def reading(app, size):
    found = {}
    for name in ("ada", "mona", "sam", "ed", "rhea", "vera"):
        visitor = Visitor(app, "/sign-in", name)
        for page, url in (pages.addresses(size) | pages.filtered()).items():
            if page != "Product search" and visitor.may_open(url):  # more products, more matches
                found[name, page] = steps(partial(visitor.get, url))
    return found


def writing():
    ed, mona, rhea = map(users.get_by_name, ("ed", "mona", "rhea"))
    submission = propose(Product.get_by_id(8), ed, stock=5)
    calls = {
        "propose": partial(propose, Product.get_by_id(11), ed, stock=5),
        "review": partial(reviews.score, submission.id, 8, actor=rhea),
        "confirm": partial(decisions.confirm, submission.id, actor=mona),
        "save": partial(record_changes.update, "product", "9", {"stock": 7}, actor=mona),
    }
    return {name: steps(call) for name, call in calls.items()}


@pytest.mark.once
@pytest.mark.tampers
def test_five_times_the_data_makes_no_page_or_write_work_much_harder(app, tmp_path):
    found = []
    for size in (SMALL, LARGE):
        startup.start(community.settings_in(tmp_path / str(size.users)))
        community.fill(size)
        found.append(reading(app, size) | writing())
    small, large = found
    assert len(small) > 120
    assert small["mona", "Queue"] > 0
    assert {k: (small[k], n) for k, n in large.items() if n > 1.5 * small[k] + SLACK} == {}
