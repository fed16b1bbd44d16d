"""Putting the web application together."""

from pathlib import Path

from apiflask import APIFlask
from flask import Flask
from flask_babel import Babel
from flask_bootstrap import Bootstrap5
from flask_wtf import CSRFProtect

import portal.templates
from portal import config, runtime
from portal.models import database
from portal.views import api, failures, formatting, identity, pages, responses

LARGEST_BODY = 2 * 1024 * 1024


def create_app(settings: config.Config | None = None) -> Flask:
    """Start the portal and return its WSGI application. Settings default to the environment's."""
    settings = settings or config.load()
    runtime.start(settings)

    app = APIFlask(
        __name__,
        title="Steward",
        version="1",
        spec_path="/api/openapi.json",
        docs_path=None,
        json_errors=False,
        template_folder=str(Path(portal.templates.__file__).parent),
    )
    app.config.update(
        SECRET_KEY=settings.secret_key,
        SESSION_COOKIE_NAME="steward",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=settings.base_url.startswith("https://"),
        MAX_CONTENT_LENGTH=LARGEST_BODY,
        MAX_FORM_MEMORY_SIZE=LARGEST_BODY,
        BOOTSTRAP_SERVE_LOCAL=True,
        WTF_CSRF_TIME_LIMIT=None,
    )
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.teardown_request(_return_connection)

    Babel(app, locale_selector=lambda: "en_GB", timezone_selector=identity.zone)
    Bootstrap5(app)
    identity.init_app(app)
    csrf = CSRFProtect(app)
    formatting.init_app(app)
    failures.init_app(app)
    responses.init_app(app)
    pages.init_app(app)
    api.init_app(app, csrf)
    return app


def _return_connection(error: BaseException | None) -> None:
    if not database.is_closed():
        database.close()
