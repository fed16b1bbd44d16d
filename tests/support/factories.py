"""Things for tests, made through the real write path."""

from pathlib import Path

from portal.access import rights, standing_levels
from portal.accounts import users
from portal.models import Agent, Product, RoleId, now
from portal.moderation import contributions, record_changes, reviews

OPERATOR = Agent.OPERATOR
PASSWORD = "plum jam on toast"
ROOT = Path(__file__).parents[2]
PUBLIC_DATA = ROOT.parent / "shared" / "data"
"""Real files that some tests also read, where they are at hand."""


def make_user(name, role="user", **values):
    raw = {"username": name, "email": f"{name}@example.org", "role": role, **values}
    return users.add(raw, actor=OPERATOR, password=PASSWORD)


def make_product(name, **values):
    return Product.get_by_id(
        record_changes.create("product", {"name": name, **values}, actor=OPERATOR).key
    )


def give(holder, level, target="product", record=None, **options):
    key = record and str(record.id)
    return rights.grant(holder, target, level, actor=OPERATOR, key=key, **options)


def close_to_users(target="product"):
    standing_levels.change({(RoleId.USER, target): None}, actor=OPERATOR)


def propose(product, actor, **values):
    return record_changes.update("product", str(product.id), values, actor=actor)


def report(actor, memo="Swept the yard", amount="20", day=None):
    return contributions.contribute(memo, amount, day or now().date(), actor=actor)


def score(submission, reviewers, *points):
    version = reload(submission).version
    for reviewer, each in zip(reviewers, points, strict=False):
        reviews.score(submission.id, each, actor=reviewer, version=version)
    return reload(submission)


def reload(row):
    return type(row).get_by_id(row.get_id())
