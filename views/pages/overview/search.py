"""The page behind the search box."""

from flask import Blueprint, render_template, request

from portal.views.admin import global_search

blueprint = Blueprint("search", __name__)


@blueprint.get("/search")
def show() -> str:
    words = request.args.get("q", "")
    return render_template("overview/search.html", words=words, found=global_search.find(words))
