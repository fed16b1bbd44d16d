"""Access tokens for mail servers that take no passwords (RFC 6749, section 4.4, and XOAUTH2)."""

import base64
import http.client
import json
import re
import threading
import urllib.request
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import SplitResult, quote_plus, urlencode

from portal.core import config
from portal.core.tls import tls_context
from portal.delivery.outbox import TIMEOUT_SECONDS
from portal.models import now

RENEWED_EARLY = timedelta(minutes=5)
USUAL_SECONDS, LONGEST_SECONDS = 600, 86400
"""How long a token is taken to last if the provider does not say, and at the most."""
LARGEST_ANSWER = 1 << 20
SETTING = "STEWARD_MAIL_OAUTH_TOKEN_URL"

_lock = threading.Lock()
_cache: dict[tuple[str, bytes], tuple[str, datetime]] = {}


class NoToken(OSError):
    """The provider is unreachable or has refused. The text holds no secret."""


def is_used_for(server: SplitResult) -> bool:
    """Whether the address names a user without a password, and there is a provider to ask."""
    return bool(config.current().mail_oauth_token_url and server.username and not server.password)


def tokens() -> Iterator[str]:
    """The cached token, then a new one. Asking for the next discards the last as refused.

    Raises `NoToken`.
    """
    settings = config.current()
    form = {
        "grant_type": "client_credentials",
        "client_id": settings.mail_oauth_client_id,
        "client_secret": settings.mail_oauth_client_secret,
        "scope": settings.mail_oauth_scope,
    }
    request = (settings.mail_oauth_token_url, urlencode(form).encode())
    is_new = False
    while not is_new:
        with _lock:
            if is_new := request not in _cache or _cache[request][1] <= now():
                _cache[request] = _request_token(*request)
            entry = _cache[request]
        yield entry[0]
        with _lock:
            if _cache.get(request) == entry:
                del _cache[request]


def xoauth2(user: bytes, token: str) -> bytes:
    return b"user=%s\1auth=Bearer %s\1\1" % (user, token.encode())


def redact(text: str, *secrets: bytes) -> str:
    """A server's reply without the secrets that it may have quoted, plain or encoded."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        plain = secret.decode(errors="replace")
        for form in (base64.b64encode(secret).decode(), quote_plus(secret), plain):
            text = text.replace(form, "[hidden]")
    return text


def _request_token(url: str, form: bytes) -> tuple[str, datetime]:
    """A token, and the time to renew it."""
    status, answer = _post(url, form)
    token = answer.get("access_token")
    if status != http.client.OK or not (isinstance(token, str) and re.fullmatch("[!-~]+", token)):
        errors = [str(answer[name]) for name in ("error", "error_description") if name in answer]
        secret = config.current().mail_oauth_client_secret.encode()
        cause = redact(": ".join([f"HTTP {status}", *errors]), secret)
        raise NoToken(f"{SETTING} gave no access token: {' '.join(cause.split())[:400]}")
    stated = re.fullmatch(r"[0-9]{1,9}", str(answer.get("expires_in")))
    lifetime = timedelta(seconds=min(int(stated[0]), LONGEST_SECONDS) if stated else USUAL_SECONDS)
    return token, now() + lifetime - min(RENEWED_EARLY, lifetime / 2)


def _post(url: str, form: bytes) -> tuple[int, dict[str, Any]]:
    opener = urllib.request.OpenerDirector()  # without the usual handlers, it follows no redirect
    opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(urllib.request.HTTPSHandler(context=tls_context()))
    try:
        with opener.open(url, form, TIMEOUT_SECONDS) as response:
            status, body = response.status, response.read(LARGEST_ANSWER)
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error) if isinstance(error, OSError) else "no HTTP answer"
        raise NoToken(f"{SETTING} cannot be reached: {cause}") from None
    try:
        answer = json.loads(body)
    except ValueError:
        answer = None
    return status, answer if isinstance(answer, dict) else {}
