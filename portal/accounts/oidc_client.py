"""The OpenID Connect client: whom it trusts, and how it authenticates at the token endpoint.

Importing this loads Authlib and requests, which a portal without single sign-on never needs.
"""

import base64
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus

import requests
from authlib.integrations.base_client import BaseApp, OAuth2Mixin, OAuthError, OpenIDMixin
from authlib.integrations.requests_client import OAuth2Session
from requests.adapters import HTTPAdapter
from requests.utils import DEFAULT_CA_BUNDLE_PATH

from portal.core import config
from portal.core.tls import tls_context
from portal.db import storage
from portal.models.credentials import ClientAuthMethod, OidcProvider

TIMEOUT_SECONDS = 10


class _TlsAdapter(HTTPAdapter):
    """Trusts the authorities that mail and webhooks trust, and those that requests would."""

    def build_connection_pool_key_attributes(
        self, request: Any, verify: Any, cert: Any = None
    ) -> Any:
        host, pool = super().build_connection_pool_key_attributes(request, True, cert)
        bundle = verify if isinstance(verify, str) else DEFAULT_CA_BUNDLE_PATH
        return host, {**pool, "ssl_context": tls_context(also=Path(bundle))}

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        """The context verifies. requests would load its bundle into it at each connection."""


class _Session(OAuth2Session):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.mount("https://", _TlsAdapter())
        self.register_client_auth_method((ClientAuthMethod.BASIC, partial(_basic, quote_plus)))
        self.register_client_auth_method((ClientAuthMethod.BASIC_UNENCODED, partial(_basic, str)))


class Client(OAuth2Mixin, OpenIDMixin, BaseApp):  # type: ignore[misc]
    client_cls = _Session

    def __init__(self) -> None:
        settings = config.current()
        self.issuer = settings.oidc_issuer
        super().__init__(
            None,
            client_id=settings.oidc_client_id,
            client_secret=settings.oidc_client_secret or None,
            server_metadata_url=f"{self.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": "openid email profile",
                "code_challenge_method": "S256",
                "default_timeout": TIMEOUT_SECONDS,
            },
        )

    def redeem(self, redirect_uri: str, code: str, code_verifier: str) -> Any:
        """Exchange a code for tokens. Raises ValueError with the answer to each method tried.

        Discovery says what a provider supports, not what this client was registered with, and
        not all providers decode Basic credentials. So a refusal leads on to the next method.
        """
        grant = {"code": code, "code_verifier": code_verifier}
        if not self.client_secret:
            return self.fetch_access_token(redirect_uri, **grant)
        refusals = {}
        for method in self._auth_methods():
            self.client_kwargs["token_endpoint_auth_method"] = method
            try:
                token = self.fetch_access_token(redirect_uri, **grant)
            except (OAuthError, requests.HTTPError) as error:
                refusals[method] = error
            else:
                self._remember(method)
                return token
        # A provider may spend the code on a refusal. Where only the code was at fault, the method
        # is the one to begin with next time.
        for method, refusal in refusals.items():
            if getattr(refusal, "error", None) == "invalid_grant":
                self._remember(method)
                break
        raise ValueError("; ".join(f"{method}: {why}" for method, why in refusals.items()))

    def _auth_methods(self) -> list[ClientAuthMethod]:
        """The one that worked last, then those that discovery names, then the others."""
        named = self.load_server_metadata().get("token_endpoint_auth_methods_supported") or ()
        methods = list(ClientAuthMethod)
        if ClientAuthMethod.POST in named and ClientAuthMethod.BASIC not in named:
            methods.sort(key=lambda method: method is not ClientAuthMethod.POST)
        if known := OidcProvider.get_or_none(issuer=self.issuer):
            methods.sort(key=lambda method: method is not known.auth_method)
        if all(quote_plus(part) == part for part in (self.client_id, self.client_secret)):
            # Both kinds of Basic would make the same request.
            methods.remove([method for method in methods if method is not ClientAuthMethod.POST][1])
        elif max(map(ord, self.client_id + self.client_secret)) > 0xFF:
            methods.remove(ClientAuthMethod.BASIC_UNENCODED)  # which carries only Latin-1
        return methods

    def _remember(self, method: ClientAuthMethod) -> None:
        if OidcProvider.get_or_none(issuer=self.issuer, auth_method=method) is None:
            with storage.write_transaction():
                OidcProvider.delete().where(OidcProvider.issuer == self.issuer).execute()
                OidcProvider.create(issuer=self.issuer, auth_method=method)


def _basic(encode: Any, client: Any, method: str, uri: str, headers: Any, body: Any) -> Any:
    """By RFC 6749, section 2.3.1, the id and the secret are each form-encoded first."""
    pair = f"{encode(client.client_id)}:{encode(client.client_secret)}"
    headers["Authorization"] = "Basic " + base64.b64encode(pair.encode("latin-1")).decode()
    return uri, headers, body
