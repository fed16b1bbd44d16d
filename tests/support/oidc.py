"""An OpenID Connect provider on loopback, whose departures from the usual can be chosen."""

import base64
import functools
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, unquote_plus, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey

BASIC, POST = "client_secret_basic", "client_secret_post"


@functools.cache
def _key():
    return ECKey.generate_key("P-256", auto_kid=True)


class Provider(HTTPServer):
    """`userinfo` is that endpoint's answer, or its status. `requests` lists the paths asked for."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.issuer = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.client = ("steward", "secret")
        self.accepts, self.advertises = [BASIC], None
        self.decodes_basic, self.spends_code_on_refusal = True, False
        self.userinfo, self.requests, self.codes = {}, [], {}
        self.thread = threading.Thread(target=self.serve_forever, args=(0.01,))
        self.thread.start()

    def __exit__(self, *_):
        self.shutdown()
        self.thread.join()
        self.server_close()

    def register(self, portal, client_id="steward", secret="secret"):
        portal.oidc_issuer = self.issuer
        portal.oidc_client_id, portal.oidc_client_secret = self.client = (client_id, secret)

    def sign_on(self, page, subject, onwards="/product/", **claims):
        """Sign on with these claims in the ID token. Returns the portal's answer to the return."""
        started = page.get("/sign-in/provider", query_string={"next": onwards})
        assert started.status_code == 302, "The portal does not lead to the provider."
        asked, code = dict(parse_qsl(urlsplit(started.location).query)), secrets.token_hex()
        self.subject = subject
        self.codes[code] = {"sub": subject, "nonce": asked["nonce"], **claims}
        return page.get(f"/sign-in/provider/return?code={code}&state={asked['state']}")

    def answer(self, path, form, authorization):
        self.requests.append(path)
        if path == "/keys":
            return 200, {"keys": [_key().as_dict(private=False)]}
        if path == "/token":
            return self._token(form, authorization)
        if path == "/userinfo" and isinstance(self.userinfo, int):
            return self.userinfo, {}
        if path == "/userinfo":
            is_object = isinstance(self.userinfo, dict)
            return 200, {"sub": self.subject, **self.userinfo} if is_object else self.userinfo
        described = {
            "issuer": self.issuer,
            "authorization_endpoint": f"{self.issuer}/authorize",
            "token_endpoint": f"{self.issuer}/token",
            "userinfo_endpoint": f"{self.issuer}/userinfo",
            "jwks_uri": f"{self.issuer}/keys",
            "id_token_signing_alg_values_supported": ["ES256"],
        }
        if self.advertises:
            described["token_endpoint_auth_methods_supported"] = self.advertises
        return 200, described

    def _token(self, form, authorization):
        if not self._is_the_client(form, authorization):
            if self.spends_code_on_refusal:
                self.codes.pop(form["code"], None)
            return 401, {"error": "invalid_client"}
        if (claims := self.codes.pop(form["code"], None)) is None:
            return 400, {"error": "invalid_grant"}
        now = int(time.time())
        claims |= {"iss": self.issuer, "aud": self.client[0], "iat": now, "exp": now + 300}
        signed = jwt.encode({"alg": "ES256", "kid": _key().kid}, claims, _key())
        return 200, {"access_token": "access", "token_type": "Bearer", "id_token": signed}

    def _is_the_client(self, form, authorization):
        if not authorization:
            given = (form.get("client_id"), form.get("client_secret", ""))
            return given == self.client and (POST if given[1] else "none") in self.accepts
        given = base64.b64decode(authorization.split()[1]).decode("latin-1").split(":", 1)
        given = tuple(map(unquote_plus, given) if self.decodes_basic else given)
        return given == self.client and BASIC in self.accepts and "client_secret" not in form


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"] or 0)).decode()))
        status, content = self.server.answer(self.path, form, self.headers["Authorization"])
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def oidc(portal):
    with Provider() as provider:
        provider.register(portal)
        yield provider
