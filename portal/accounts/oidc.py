"""Talking to the OpenID Connect provider: the code flow, with state, nonce and PKCE."""

import contextlib
import hmac
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from portal.accounts import digests
from portal.accounts.security_log import logger
from portal.core import config, parsers
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.pages import Page

LONGEST_SUBJECT = 255

Claims = Mapping[str, Any]


class Identity(NamedTuple):
    """A user at the provider. `claims` are the ID token's; `userinfo()` asks for more."""

    issuer: str
    subject: str
    claims: Claims
    userinfo: Callable[[], Claims] = dict


def is_set_up() -> bool:
    return bool(config.current().oidc_issuer and config.current().oidc_client_id)


def begin() -> tuple[str, dict[str, str]]:
    """The authorization URL, and the state that the browser must bring back in its cookie."""
    with _client() as client:
        started = client.create_authorization_url(Page.SSO_RETURN.url())
    return started.pop("url"), started


def finish(started: Mapping[str, str] | None, answer: Mapping[str, str]) -> Identity:
    """Redeem the code in the provider's `answer`. Raises `Conflict` if the sign-on failed."""
    state = digests.sha256(answer.get("state", ""))
    if not started or not hmac.compare_digest(state, digests.sha256(started["state"])):
        raise Conflict(_("This sign-on was not begun in this browser. Try again."))
    if "code" not in answer:
        raise Conflict(_("The provider did not sign you on."))
    with _client() as client:
        issuer = client.load_server_metadata()["issuer"]
        token = client.redeem(Page.SSO_RETURN.url(), answer["code"], started["code_verifier"])
        expected = {"iss": issuer, "aud": config.current().oidc_client_id}
        options = {name: {"essential": True, "value": value} for name, value in expected.items()}
        claims = client.parse_id_token(token, started["nonce"], options) or {}
        subject = claims["sub"]
        if parsers.text(subject, longest=LONGEST_SUBJECT) != subject or not subject:
            raise ValueError("The subject cannot be stored.")
    return Identity(issuer, subject, claims, partial(_userinfo, client, token, subject))


def _userinfo(client: Any, token: Any, subject: str) -> Claims:
    """Empty if the provider does not answer, or answers about another subject."""
    from authlib.common.errors import AuthlibBaseError

    if not client.server_metadata.get("userinfo_endpoint"):
        return {}
    try:
        claims: Claims = client.userinfo(token=token)
        if claims.get("sub") != subject:
            raise ValueError("It is about another subject than the ID token.")
    except (AuthlibBaseError, OSError, ValueError, KeyError, TypeError) as error:
        logger.warning("Single sign-on goes on without userinfo: %r", error)
        return {}
    return claims


@contextlib.contextmanager
def _client() -> Iterator[Any]:
    from authlib.common.errors import AuthlibBaseError
    from joserfc.errors import JoseError

    from portal.accounts.oidc_client import Client

    client = Client()
    try:
        metadata = client.load_server_metadata()
        if metadata["issuer"] != client.issuer:
            raise ValueError(f"The provider calls itself {metadata['issuer']!r}.")
        # Whatever the provider offers, only a signature by one of its published keys counts.
        offered = metadata.get("id_token_signing_alg_values_supported") or ()
        signed = [name for name in offered if str(name).startswith(("RS", "PS", "ES", "Ed"))]
        metadata["id_token_signing_alg_values_supported"] = signed or ["RS256"]
        yield client
    except (AuthlibBaseError, JoseError, OSError, ValueError, KeyError, RuntimeError) as error:
        logger.warning("Single sign-on failed: %r", error)
        raise Conflict(
            _("Single sign-on did not work. The operator can find the cause in the server's log.")
        ) from None
