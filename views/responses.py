"""The headers on every response."""

from flask import Flask, Response, request

from portal import config

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
HSTS = "max-age=31536000; includeSubDomains"
DOWNLOAD_POLICY = "default-src 'none'; frame-ancestors 'none'; sandbox allow-downloads"


def init_app(app: Flask) -> None:
    app.after_request(_add_headers)


def _add_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    if request.is_secure or config.current().base_url.startswith("https://"):
        response.headers["Strict-Transport-Security"] = HSTS
    elif not request.host.startswith(("localhost", "127.", "[::1]")):
        del response.headers["Cross-Origin-Opener-Policy"]  # browsers complain of it over HTTP
    if response.headers.get("Content-Disposition", "").startswith("attachment"):
        response.headers["Content-Security-Policy"] = DOWNLOAD_POLICY
    if not (request.endpoint or "").endswith("static") and not response.cache_control.immutable:
        response.headers["Cache-Control"] = "no-store"
    return response
