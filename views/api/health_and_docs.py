"""What needs no token: the health check, and the page that shows the API's description."""

from importlib.resources import files

from flask import Blueprint, render_template

from portal.models import database
from portal.views.web.identity import public

blueprint = Blueprint(
    "meta",
    __name__,
    static_folder=str(files("flask_swagger_ui") / "dist"),
    static_url_path="/api/docs/static",
)


@blueprint.get("/healthz")
def healthz() -> dict[str, str]:
    database.execute_sql("SELECT 1")
    return {"status": "ok"}


@blueprint.get("/api/docs")
@public
def docs() -> str:
    return render_template("api_docs.html")
