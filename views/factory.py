"""Putting the web application together."""

from pathlib import Path
from urllib.parse import quote

from apiflask import APIFlask
from flask import Flask, request
from flask_babel import Babel
from flask_bootstrap import Bootstrap5
from flask_wtf import CSRFProtect
from werkzeug.middleware.proxy_fix import ProxyFix

import portal.templates
from portal.app import startup
from portal.audit import seal
from portal.core import config
from portal.db import storage
from portal.models import database
from portal.views import api, pages
from portal.views.web import (
    base_path,
    errors,
    formatting,
    headers,
    identity,
    request_limits,
    templating,
)


def create_app(settings: config.Config | None = None) -> Flask:
    """Start the portal and return its WSGI application. Settings default to the environment's."""
    settings = settings or config.load()
    startup.start(settings)
    seal.require_key()
    storage.stop()  # a server may fork next, and its workers must inherit no connection

    app = APIFlask(
        __name__,
        title="Steward",
        version="1",
        spec_path="/api/openapi.json",
        docs_path=None,
        json_errors=False,
        template_folder=str(Path(portal.templates.__file__).parent),
    )
    is_https = settings.base_url.startswith("https://")
    prefix = base_path.from_url(settings.base_url)
    root = quote(prefix, safe="/!$&'()*+,:=@", encoding="latin-1") or "/"
    # Browsers take neither kind over HTTP. The first is also bound to the host, but allows no path.
    secure_name = "__Host-steward" if root == "/" else "__Secure-steward"
    app.config.update(
        SECRET_KEY=settings.secret_key,
        APPLICATION_ROOT=root,
        SESSION_COOKIE_NAME=secure_name if is_https else "steward",
        SESSION_COOKIE_PATH=root,
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=is_https,
        BOOTSTRAP_SERVE_LOCAL=True,
        WTF_CSRF_CHECK_DEFAULT=False,  # `_protect_from_csrf` does it
        WTF_CSRF_TIME_LIMIT=None,
    )
    templating.init_app(app)
    app.teardown_request(_return_connection)

    Babel(app, locale_selector=lambda: "en_GB", timezone_selector=identity.zone)
    Bootstrap5(app)
    identity.init_app(app)
    request_limits.init_app(app)  # before the CSRF check, which reads the body
    _protect_from_csrf(app)
    formatting.init_app(app)
    errors.init_app(app)
    headers.init_app(app)
    pages.init_app(app)
    api.init_app(app)
    base_path.init_app(app, settings.base_url)
    if proxies := settings.trusted_proxies:
        app.wsgi_app = ProxyFix(app.wsgi_app, x_for=proxies, x_proto=1)  # type: ignore[method-assign]
    return app


def _protect_from_csrf(app: Flask) -> None:
    """Check every request that the cookie can sign in.

    As for signing in, the address decides. An API blueprint may have routes outside the API.
    """
    csrf = CSRFProtect(app)

    @app.before_request
    def check_token() -> None:
        if app.config["WTF_CSRF_ENABLED"] and request.endpoint and not identity.is_api():
            csrf.protect()


def _return_connection(error: BaseException | None) -> None:
    if not database.is_closed():
        database.close()
