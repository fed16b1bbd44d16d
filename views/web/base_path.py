"""Serving under the path of the base URL, such as `/steward` in `https://example.org/steward`."""

from collections.abc import Iterable
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, request


def from_url(base_url: str) -> str:
    """The path as WSGI writes one: without escapes, its bytes read as Latin-1. It may be empty."""
    return unquote(urlsplit(base_url).path.encode(), "latin-1").rstrip("/")


def init_app(app: Flask, base_url: str) -> None:
    """Answer under the base path, whether or not the proxy strips it. Call it after all routes."""
    prefix = from_url(base_url)
    if not prefix:
        return
    application = app.wsgi_app
    # Under `/events`, a request for `/events/` may mean the start page or the list of events.
    is_ambiguous = any(_is_under(prefix, rule.rule) for rule in app.url_map.iter_rules())

    def mounted(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if not environ.get("SCRIPT_NAME"):  # otherwise the server has split the path already
            environ["SCRIPT_NAME"] = prefix
            is_stripped = is_ambiguous and "HTTP_X_FORWARDED_PREFIX" in environ
            if not is_stripped and _is_under(prefix, path := environ.get("PATH_INFO", "")):
                environ["PATH_INFO"] = path.removeprefix(prefix)
        return application(environ, start_response)

    app.wsgi_app = mounted  # type: ignore[method-assign]


def contains(url: str) -> bool:
    """Whether an address on this host, such as `/steward/queue/?q=a`, is one of the portal's."""
    return _is_under(request.script_root, unquote(url.partition("?")[0]))


def _is_under(prefix: str, path: str) -> bool:
    return f"{path}/".startswith(f"{prefix}/")
