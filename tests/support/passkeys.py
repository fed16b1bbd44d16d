"""A security key in software, for tests that have no browser."""

import hashlib
import json
import secrets

import cbor2
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from webauthn.helpers import bytes_to_base64url as spelled

from portal.accounts import passkeys
from portal.models.credentials import UserSession

PRESENT, WITH_KEY = 0x01, 0x40


class SecurityKey:
    """It answers the challenge of the user's newest sign-in."""

    def __init__(self, user):
        self.user, self.count = user, 0
        self.id, self.key = secrets.token_bytes(16), ec.generate_private_key(ec.SECP256R1())

    def create(self):
        point = self.key.public_key().public_numbers()
        public = cbor2.dumps(
            {1: 2, 3: -7, -1: 1, -2: point.x.to_bytes(32), -3: point.y.to_bytes(32)}
        )
        data = self._head(PRESENT | WITH_KEY) + bytes(16) + len(self.id).to_bytes(2) + self.id
        attestation = cbor2.dumps({"fmt": "none", "attStmt": {}, "authData": data + public})
        return self._answer(clientDataJSON=self._client("create"), attestationObject=attestation)

    def get(self, origin=None):
        head, client = self._head(PRESENT), self._client("get", origin)
        signature = self.key.sign(head + hashlib.sha256(client).digest(), ec.ECDSA(hashes.SHA256()))
        return self._answer(clientDataJSON=client, authenticatorData=head, signature=signature)

    def _head(self, flags):
        host = hashlib.sha256(passkeys.relying_party().host.encode()).digest()
        return host + bytes([flags]) + self.count.to_bytes(4)

    def _client(self, kind, origin=None):
        newest = (
            UserSession.select()
            .where(UserSession.user == self.user)
            .order_by(UserSession.id.desc())
            .get()
        )
        told = {"type": f"webauthn.{kind}", "challenge": spelled(bytes.fromhex(newest.challenge))}
        return json.dumps({**told, "origin": origin or passkeys.relying_party().origin}).encode()

    def _answer(self, **parts):
        named = {"id": spelled(self.id), "rawId": spelled(self.id), "type": "public-key"}
        return json.dumps({**named, "response": {n: spelled(part) for n, part in parts.items()}})
