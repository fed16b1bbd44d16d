"""The JSON API under /api/v1, and its description."""

from apiflask import APIBlueprint, APIFlask
from flask_wtf import CSRFProtect

from portal.core import registry
from portal.views.api import meta, openapi, requests


def init_app(app: APIFlask, csrf: CSRFProtect) -> None:
    app.request_class = requests.ApiRequest
    app.url_map.converters["key"] = requests.KeyConverter
    app.json.sort_keys = False  # type: ignore[attr-defined]
    for capability in registry.capabilities():
        for blueprint in map(capability.load, capability.blueprints):
            if isinstance(blueprint, APIBlueprint):
                # The API takes no cookies, so another site has nothing to ride on.
                csrf.exempt(blueprint)
                app.register_blueprint(blueprint, url_prefix="/api/v1")
    requests.honour_idempotency_keys(app)
    app.register_blueprint(meta.blueprint)
    openapi.init_app(app)
