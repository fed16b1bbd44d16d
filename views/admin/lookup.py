"""Suggestions for form fields, from what the person may see."""

from collections.abc import Iterable

from flask import Blueprint, Response, jsonify, request

from portal.db import search
from portal.models import StatusId, User
from portal.policy import scopes
from portal.records import tables
from portal.records.tables import Table
from portal.views.web import identity

LIMIT = 50

blueprint = Blueprint("lookup", __name__, url_prefix="/lookup")


@blueprint.get("/records/<target>")
def records(target: str) -> Response:
    table = tables.get_visible(identity.policy(), target)
    return jsonify(table.first_titles(identity.policy(), request.args.get("query", ""), LIMIT))


@blueprint.get("/users")
def users() -> Response:
    names = [User.username, User.first_name, User.last_name, User.alias]
    found = scopes.users(identity.policy()).where(
        User.status != StatusId.DELETED, search.matching(names, request.args.get("query", ""))
    )
    return jsonify([(user.username, str(user)) for user in found.order_by(User.id).limit(LIMIT)])


def first_records(table: Table, chosen: Iterable[object]) -> tuple[list[tuple[str, str]], bool]:
    """The first choices of a drop-down with the chosen ones among them, and whether that is all."""
    found = table.first_titles(identity.policy(), "", LIMIT + 1)
    choices = dict(found[:LIMIT])
    if missing := [key for key in chosen if key is not None and str(key) not in choices]:
        choices |= table.titles(identity.policy(), missing)
    return list(choices.items()), len(found) <= LIMIT
