"""The OpenAPI description, in a form from which clients can be generated.

An operation is named after its view function, and a schema after its class. Both names reach
generated clients, so each must be unique in the whole API.
"""

import json
import re
from typing import Any

from apiflask import APIFlask

from portal.views.api.schemas import Problem

SCHEMAS = "#/components/schemas/"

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


def init_app(app: APIFlask) -> None:
    """Call this once every blueprint is registered."""
    app.openapi_version = "3.1.0"
    app.description = "What Steward's pages do, for programs. Each token acts as its owner."
    app.security_schemes = {"token": {"type": "http", "scheme": "bearer"}}
    app.servers = [{"url": app.config["APPLICATION_ROOT"]}]
    app.config.update(
        AUTO_404_RESPONSE=False, AUTO_OPERATION_ID=True, AUTO_VALIDATION_ERROR_RESPONSE=False
    )
    # APIFlask asks this of every blueprint with a `before_request`, also of the pages' plain ones.
    for blueprint in app.blueprints.values():
        vars(blueprint).setdefault("enable_openapi", False)

    @app.spec_processor
    def complete(spec: Any) -> Any:
        spec["tags"] = [{"name": name} for name in sorted({tag["name"] for tag in spec["tags"]})]
        _name_operations(spec, app)
        _add_common_parts(spec)
        _drop_defaults_of_changes(spec)
        return _with_shared_schemas(spec)


def _name_operations(spec: Any, app: APIFlask) -> None:
    """Shorten APIFlask's `post_api_submissions_confirm_submission` to the view's own name."""
    views = {name.replace(".", "_"): name.rpartition(".")[2] for name in app.view_functions}
    for path in spec["paths"].values():
        for method, operation in path.items():
            operation["operationId"] = views[operation["operationId"].removeprefix(f"{method}_")]


def _add_common_parts(spec: Any) -> None:
    """Add what holds for every operation: the token, the problems and the idempotency key."""
    content = {"application/problem+json": {"schema": {"$ref": f"{SCHEMAS}Problem"}}}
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


def _drop_defaults_of_changes(spec: Any) -> None:
    """A field that a PATCH leaves out stays as it is, but a generated client sends any default."""
    for path in spec["paths"].values():
        for body in path.get("patch", {}).get("requestBody", {}).get("content", {}).values():
            schema = spec["components"]["schemas"][body["schema"]["$ref"].removeprefix(SCHEMAS)]
            for field in schema["properties"].values():
                field.pop("default", None)


def _with_shared_schemas(spec: Any) -> Any:
    """Describe each class once. APIFlask repeats it as `Outer.Inner` wherever it is nested."""
    spec = json.loads(re.sub(rf'"{SCHEMAS}\w+\.', f'"{SCHEMAS}', json.dumps(spec)))
    shared: dict[str, Any] = {}
    for nested_name, schema in spec["components"]["schemas"].items():
        name = nested_name.rpartition(".")[2]
        if shared.setdefault(name, schema) != schema:
            raise RuntimeError(f"Two different classes of the API are called {name}. Rename one.")
    spec["components"]["schemas"] = dict(sorted(shared.items()))
    return spec
