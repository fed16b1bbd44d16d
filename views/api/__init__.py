"""The JSON API under /api/v1, and its description. Each `APIBlueprint` here is part of it."""

from apiflask import APIBlueprint, APIFlask
from flask_wtf import CSRFProtect

from portal.core import discovery
from portal.views.api import meta, openapi, requests


def init_app(app: APIFlask, csrf: CSRFProtect) -> None:
    app.request_class = requests.ApiRequest
    app.json.sort_keys = False  # type: ignore[attr-defined]
    for module in discovery.modules_in(__name__):
        if isinstance(blueprint := getattr(module, "blueprint", None), APIBlueprint):
            # The API takes no cookies, so another site has nothing to ride on.
            csrf.exempt(blueprint)
            app.register_blueprint(blueprint, url_prefix="/api/v1")
    requests.honour_idempotency_keys(app)
    app.register_blueprint(meta.blueprint)
    openapi.init_app(app)
