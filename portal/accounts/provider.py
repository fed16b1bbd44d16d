"""Talking to the OpenID Connect provider: the code flow, with state, nonce and PKCE."""

import contextlib
import hmac
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from portal import config, values
from portal.accounts import digests
from portal.accounts.journal import logger
from portal.delivery import mails
from portal.errors import Conflict
from portal.i18n import _

RETURN_PATH = "/sign-in/provider/return"
TIMEOUT_SECONDS = 10
LONGEST_SUBJECT = 255


class Person(NamedTuple):
    """Whom the provider vouches for."""

    issuer: str
    subject: str
    claims: Mapping[str, Any]


def is_set_up() -> bool:
    return bool(config.current().oidc_issuer and config.current().oidc_client_id)


def begin() -> tuple[str, dict[str, str]]:
    """Where to send the browser, and what it must bring back in its cookie."""
    with _client() as client:
        started = client.create_authorization_url(mails.url(RETURN_PATH))
    return started.pop("url"), started


def finish(started: Mapping[str, str] | None, answer: Mapping[str, str]) -> Person:
    state = digests.of(answer.get("state", ""))
    if not started or not hmac.compare_digest(state, digests.of(started["state"])):
        raise Conflict(_("This sign-on was not begun in this browser. Try again."))
    if "code" not in answer:
        raise Conflict(_("The provider did not sign you on."))
    with _client() as client:
        issuer = client.load_server_metadata()["issuer"]
        token = client.fetch_access_token(
            mails.url(RETURN_PATH), code=answer["code"], code_verifier=started["code_verifier"]
        )
        must_be = {"iss": issuer, "aud": config.current().oidc_client_id}
        options = {name: {"essential": True, "value": value} for name, value in must_be.items()}
        claims = client.parse_id_token(token, started["nonce"], options) or {}
        subject = claims["sub"]
        if values.text(subject, longest=LONGEST_SUBJECT) != subject or not subject:
            raise ValueError("The subject cannot be stored.")
        if "email" not in claims and "userinfo_endpoint" in client.server_metadata:
            more = client.userinfo(token=token)
            claims = {**more, **claims} if more.get("sub") == subject else claims
    return Person(issuer, subject, claims)


@contextlib.contextmanager
def _client() -> Iterator[Any]:
    from authlib.common.errors import AuthlibBaseError
    from authlib.integrations.base_client import BaseApp, OAuth2Mixin, OpenIDMixin
    from authlib.integrations.requests_client import OAuth2Session
    from joserfc.errors import JoseError

    class Client(OAuth2Mixin, OpenIDMixin, BaseApp):  # type: ignore[misc]
        client_cls = OAuth2Session

    settings = config.current()
    client = Client(
        None,
        client_id=settings.oidc_client_id,
        client_secret=settings.oidc_client_secret or None,
        server_metadata_url=f"{settings.oidc_issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": "openid email profile",
            "code_challenge_method": "S256",
            "default_timeout": TIMEOUT_SECONDS,
            "verify": str(settings.ca_file) if settings.ca_file else True,
        },
    )
    try:
        described = client.load_server_metadata()
        if described["issuer"] != settings.oidc_issuer:
            raise ValueError(f"The provider calls itself {described['issuer']!r}.")
        # Whatever the provider offers, only a signature by one of its published keys counts.
        offered = described.get("id_token_signing_alg_values_supported") or ()
        signed = [name for name in offered if str(name).startswith(("RS", "PS", "ES", "Ed"))]
        described["id_token_signing_alg_values_supported"] = signed or ["RS256"]
        yield client
    except (AuthlibBaseError, JoseError, OSError, ValueError, KeyError, RuntimeError) as error:
        logger.warning("Single sign-on failed: %r", error)
        raise Conflict(
            _("Single sign-on did not work. The operator can find the cause in the server's log.")
        ) from None
