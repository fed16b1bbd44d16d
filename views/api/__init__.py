"""The JSON API under /api/v1, and its description."""

from apiflask import APIBlueprint, APIFlask

from portal.core import registry
from portal.views.api import health_and_docs, openapi, request_handling


def init_app(app: APIFlask) -> None:
    app.request_class = request_handling.ApiRequest
    app.url_map.converters["key"] = request_handling.KeyConverter
    app.json.sort_keys = False  # type: ignore[attr-defined]
    for capability in registry.capabilities():
        for blueprint in map(capability.load, capability.blueprints):
            if isinstance(blueprint, APIBlueprint):
                app.register_blueprint(blueprint, url_prefix="/api/v1")
    request_handling.honour_idempotency_keys(app)
    app.register_blueprint(health_and_docs.blueprint)
    openapi.init_app(app)
