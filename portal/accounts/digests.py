"""What is stored in place of a secret."""

import hashlib
import hmac
import json

from portal.core import config


def sha256(secret: str) -> str:
    """For secrets that are long and random, where a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def keyed(*parts: object) -> str:
    """An HMAC under the secret key, for what could be guessed, such as a name or an address."""
    key = config.current().secret_key.encode()
    return hmac.new(key, json.dumps(parts).encode(), "sha256").hexdigest()
