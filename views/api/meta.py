"""What needs no token: the health check, the OpenAPI description and its page."""

from importlib.resources import files
from typing import Any

from apiflask import APIFlask
from flask import Blueprint, render_template

from portal.models import database
from portal.views.api.shapes import Problem
from portal.views.identity import public

PROBLEMS = {
    "401": "No valid token",
    "403": "Not allowed",
    "404": "Absent or hidden",
    "409": "Wrong state, or stale",
    "413": "The body is too large",
    "422": "Invalid",
    "429": "Too many",
    "503": "The database is busy or away",
}

IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Sent again within 24 hours, the same request gets its first answer.",
    "schema": {"type": "string", "maxLength": 255},
}

blueprint = Blueprint(
    "meta",
    __name__,
    static_folder=str(files("flask_swagger_ui") / "dist"),
    static_url_path="/api/docs/static",
)


def init_app(app: APIFlask) -> None:
    app.openapi_version = "3.1.0"
    app.description = "What Steward's pages do, for programs. Each token acts as its owner."
    app.security_schemes = {"token": {"type": "http", "scheme": "bearer"}}
    app.servers = [{"url": "/"}]
    app.config.update(AUTO_404_RESPONSE=False, AUTO_VALIDATION_ERROR_RESPONSE=False)
    app.spec_processor(_complete)
    app.register_blueprint(blueprint)
    # APIFlask asks this of every blueprint with a `before_request`, also of the pages' plain ones.
    for each in app.blueprints.values():
        vars(each).setdefault("enable_openapi", False)


@blueprint.get("/healthz")
def healthz() -> dict[str, str]:
    database.execute_sql("SELECT 1")
    return {"status": "ok"}


@blueprint.get("/api/docs")
@public
def docs() -> str:
    return render_template("api_docs.html")


def _complete(spec: Any) -> Any:
    """Add what holds for every operation: the token, the problems and the idempotency key."""
    content = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    spec["security"] = [{"token": []}]
    spec["components"]["schemas"]["Problem"] = Problem.model_json_schema()
    spec["components"]["responses"] = {
        status: {"description": text, "content": content} for status, text in PROBLEMS.items()
    }
    for path in spec["paths"].values():
        for method, operation in path.items():
            for status in PROBLEMS:
                operation["responses"][status] = {"$ref": f"#/components/responses/{status}"}
            if method == "post":
                operation.setdefault("parameters", []).append(IDEMPOTENCY_KEY)
    return spec
