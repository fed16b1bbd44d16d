"""The JSON API under /api/v1, and its description."""

from apiflask import APIFlask
from flask_wtf import CSRFProtect

from portal.views.api import (
    administration,
    history,
    meta,
    records,
    rights,
    submissions,
    threads,
    transport,
    users,
)

MODULES = (users, records, submissions, threads, rights, history, administration)


def init_app(app: APIFlask, csrf: CSRFProtect) -> None:
    app.request_class = transport.ApiRequest
    app.json.sort_keys = False  # type: ignore[attr-defined]
    for module in MODULES:
        # The API takes no cookies, so another site has nothing to ride on.
        csrf.exempt(module.blueprint)
        app.register_blueprint(module.blueprint, url_prefix="/api/v1")
    transport.honour_idempotency_keys(app)
    meta.init_app(app)
