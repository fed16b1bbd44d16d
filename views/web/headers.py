"""The headers on every response, and the signature on its cookie."""

import hashlib
from collections.abc import Iterable
from datetime import timedelta

from flask import Flask, Response, g, request
from flask.sessions import SecureCookieSessionInterface
from itsdangerous import URLSafeTimedSerializer

from portal.core import config
from portal.settings.remote_hosts import Origin, RemoteHosts

POLICY = (
    "default-src 'self'; img-src 'self' data:{images}; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY.format(images=""),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
HSTS = "max-age=31536000; includeSubDomains"
DOWNLOAD_POLICY = "default-src 'none'; frame-ancestors 'none'; sandbox allow-downloads"


class Cookies(SecureCookieSessionInterface):
    """Signs with SHA-256. Flask's own SHA-1 is still read, so that an upgrade signs nobody out."""

    digest_method = staticmethod(hashlib.sha256)
    _serializer: URLSafeTimedSerializer | None = None

    def get_signing_serializer(self, app: Flask) -> URLSafeTimedSerializer | None:
        if self._serializer is None and (serializer := super().get_signing_serializer(app)):
            earlier = {"key_derivation": self.key_derivation, "digest_method": hashlib.sha1}
            serializer.fallback_signers = [earlier]
            self._serializer = serializer
        return self._serializer


def init_app(app: Flask) -> None:
    app.session_interface = Cookies()
    # Flask would drop a cookie after 31 days. The limits of a sign-in are kept on the server.
    app.permanent_session_lifetime = timedelta(days=365)
    app.after_request(_add_headers)


def remote_hosts() -> RemoteHosts:
    """The settings, read once in a request."""
    if "remote_hosts" not in g:
        g.remote_hosts = RemoteHosts.current()
    hosts: RemoteHosts = g.remote_hosts
    return hosts


def admit_images(origins: Iterable[Origin]) -> None:
    """Let the page that is being made load images from these servers."""
    g.setdefault("image_origins", set()).update(origins)


def admit_picture(url: str) -> bool:
    """Let the page load the picture at this address if its server is allowed, and say if it is."""
    if is_allowed := remote_hosts().allows(url):
        admit_images(remote_hosts().picture_origins)  # one may redirect to another
    return is_allowed


def _add_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    if origins := g.get("image_origins"):
        images = "".join(f" {origin}" for origin in sorted(origins))
        response.headers["Content-Security-Policy"] = POLICY.format(images=images)
    if request.is_secure or config.current().base_url.startswith("https://"):
        response.headers["Strict-Transport-Security"] = HSTS
    elif not request.host.startswith(("localhost", "127.", "[::1]")):
        del response.headers["Cross-Origin-Opener-Policy"]  # browsers complain of it over HTTP
    if response.headers.get("Content-Disposition", "").startswith("attachment"):
        response.headers["Content-Security-Policy"] = DOWNLOAD_POLICY
    if not (request.endpoint or "").endswith("static") and not response.cache_control.immutable:
        response.headers["Cache-Control"] = "no-store"
    return response
