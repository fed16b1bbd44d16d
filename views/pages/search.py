"""The page behind the search box."""

from flask import Blueprint, render_template, request

from portal.views import finding

blueprint = Blueprint("search", __name__)


@blueprint.get("/search")
def show() -> str:
    words = request.args.get("q", "")
    return render_template("search.html", words=words, found=finding.find(words))
