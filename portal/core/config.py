"""The operator's settings, from the environment or a `.env` file."""

import contextlib
import ipaddress
import os
import re
import secrets
import shutil
import ssl
import tempfile
from email.utils import getaddresses
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import Field, FilePath, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from portal.core import database_urls
from portal.core.errors import SetupError

SHORTEST_KEY = 32
DEFAULT_ADDRESS = "http://127.0.0.1:8000"
DEFAULT_DATABASE, SERVED_AT = "steward.db", "served-at"
SENDER = re.compile(r"[\w!#$%&'*+/=?^`{|}~.-]+@[\w-]+(\.[\w-]+)*", re.ASCII)


class Config(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="STEWARD_", env_file=".env", env_ignore_empty=True, extra="ignore"
    )

    data: Path = Path("steward-data")
    database_url: str = Field("", repr=False)
    secret_key: str = Field("", repr=False)
    seal_key: str = Field("", repr=False)
    seal_key_lost: bool = False
    base_url: str = ""
    timezone: ZoneInfo = ZoneInfo("UTC")
    round_seconds: int = Field(60, ge=0, le=366 * 86400)
    trusted_proxies: int = Field(0, ge=0, le=10)

    smtp_url: str = Field("", repr=False)
    mail_from: str = ""
    imap_url: str = Field("", repr=False)
    statement_smtp_url: str = Field("", repr=False)
    statement_mail_from: str = ""
    mail_oauth_token_url: str = ""
    mail_oauth_client_id: str = ""
    mail_oauth_client_secret: str = Field("", repr=False)
    mail_oauth_scope: str = "https://outlook.office365.com/.default"
    ca_file: FilePath | None = None

    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: str = Field("", repr=False)

    metrics_token: str = Field("", repr=False)
    webhook_networks: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "warning"

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: str) -> str:
        return url and database_urls.check(url)

    @field_validator("secret_key", "seal_key")
    @classmethod
    def _long_enough(cls, key: str) -> str:
        if key and len(key) < SHORTEST_KEY:
            raise ValueError(f"use at least {SHORTEST_KEY} random characters")
        return key

    @field_validator("smtp_url", "statement_smtp_url", "imap_url")
    @classmethod
    def _mail_server(cls, url: str, info: ValidationInfo) -> str:
        scheme = "imap" if info.field_name == "imap_url" else "smtp"
        if url and not _is_server_url(url, (scheme, f"{scheme}s")):
            raise ValueError(
                f"write {scheme}s://USER:PASSWORD@HOST:PORT, or {scheme}:// for STARTTLS, "
                "and percent-encode special characters in the name and password"
            )
        return url

    @field_validator("mail_oauth_token_url")
    @classmethod
    def _token_endpoint(cls, url: str) -> str:
        if url and not (re.fullmatch("[!-?A-~]+", url) and _is_server_url(url, ("https",))):
            raise ValueError(
                "write an address such as "
                "https://login.microsoftonline.com/TENANT/oauth2/v2.0/token"
            )
        return url

    @field_validator("mail_from", "statement_mail_from")
    @classmethod
    def _one_sender(cls, sender: str) -> str:
        addresses = [address for _name, address in getaddresses([sender])]
        is_one = sender.isprintable() and len(addresses) == 1 and SENDER.fullmatch(addresses[0])
        if sender and not is_one:
            raise ValueError(
                "write one address in ASCII, such as no-reply@example.org or "
                "Steward <no-reply@example.org>, and put a name with a comma in quotes"
            )
        return sender

    @field_validator("ca_file")
    @classmethod
    def _certificates(cls, file: Path | None) -> Path | None:
        try:
            if file:
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(file)
        except ssl.SSLError:
            raise ValueError(
                "this is no file of PEM certificates, which begin -----BEGIN CERTIFICATE-----"
            ) from None
        except OSError as error:
            raise ValueError(f"cannot read the file: {error.strerror}") from None
        return file

    @field_validator("webhook_networks")
    @classmethod
    def _networks(cls, networks: str) -> str:
        for network in networks.replace(",", " ").split():
            ipaddress.ip_network(network)
        return networks

    @field_validator("base_url", "oidc_issuer")
    @classmethod
    def _web_address(cls, url: str, info: ValidationInfo) -> str:
        parts = urlsplit(url)
        if url and (parts.scheme not in ("http", "https") or not parts.hostname):
            raise ValueError("write an address such as https://steward.example.org")
        if info.field_name == "base_url" and ("?" in url or "#" in url):
            raise ValueError(
                "write the address without ? and #, such as https://example.org/steward"
            )
        return url.rstrip("/") if info.field_name == "base_url" else url


def _is_server_url(url: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(url)
        is_cut_short = "@" in parts.path + parts.query + parts.fragment
        is_whole = bool(parts.hostname) and parts.port != 0 and not is_cut_short
    except ValueError:  # its text may quote the password
        return False
    return is_whole and parts.scheme in schemes


_current: Config | None = None


def load(**overrides: Any) -> Config:
    """Read the settings, and fill in the default database and generated keys. Raises SetupError."""
    try:
        config = Config(**overrides)
    except ValidationError as error:
        causes = (
            f"STEWARD_{str(item['loc'][0]).upper()}: {item['msg'].removeprefix('Value error, ')}"
            for item in error.errors()
        )
        raise SetupError("\n".join(causes)) from None
    except (OSError, UnicodeDecodeError) as error:
        raise SetupError(f"The settings cannot be read: {error}") from None
    if bool(config.oidc_issuer) != bool(config.oidc_client_id):
        raise SetupError("STEWARD_OIDC_ISSUER and STEWARD_OIDC_CLIENT_ID: set both or neither")
    oauth = (
        config.mail_oauth_token_url,
        config.mail_oauth_client_id,
        config.mail_oauth_client_secret,
    )
    if any(oauth) and not all(oauth):
        raise SetupError(
            "STEWARD_MAIL_OAUTH_TOKEN_URL, STEWARD_MAIL_OAUTH_CLIENT_ID and "
            "STEWARD_MAIL_OAUTH_CLIENT_SECRET: set all three or none"
        )

    try:
        if not (config.database_url and config.secret_key and config.seal_key):
            config.data.mkdir(mode=0o700, parents=True, exist_ok=True)
        config.database_url = config.database_url or _default_database(config)
        config.secret_key = config.secret_key or _read_or_create_key(config.data / "secret.key")
        config.seal_key = config.seal_key or _read_or_create_key(config.data / "seal.key")
    except OSError as error:
        raise SetupError(f"STEWARD_DATA: cannot use {config.data}: {error.strerror}") from None
    return config


def isolated(**values: Any) -> Config:
    """Settings that ignore the environment and `.env`, so that they cannot name a real database."""
    defaults = {name: field.default for name, field in Config.model_fields.items()}
    return load(**{**defaults, **values, "_env_file": None})


def use(config: Config) -> None:
    """Make these the settings of this process."""
    global _current
    _current = config


def current() -> Config:
    if _current is None:
        raise RuntimeError("Call portal.app.startup.start() first.")
    return _current


def address() -> str:
    """The base URL for links. If none is set, the address on which `serve` last listened."""
    if not (known := current().base_url):
        with contextlib.suppress(OSError):
            known = (current().data / SERVED_AT).read_text(errors="replace").strip()
    return known or DEFAULT_ADDRESS


def remember_address(config: Config, served: str) -> None:
    """Take the address served as the base URL, unless the operator has set one."""
    if not config.base_url:
        config.base_url = served
        with contextlib.suppress(OSError):  # with its own keys and database, there is no folder
            (config.data / SERVED_AT).write_text(served)


def adopt_keys(*, secret_key: str, seal_key: str) -> Path | None:
    """Put a backup's keys in place of generated ones. Keys that the operator has set stay.

    Another database may be sealed with this folder's key. Then that is set aside, and returned.
    """
    present, aside = current(), None
    for name, key in (("seal", seal_key), ("secret", secret_key)):
        path, in_use = present.data / f"{name}.key", getattr(present, f"{name}_key")
        if in_use == key:
            continue
        if path.exists() and _read_or_create_key(path) == in_use:
            if name == "seal" and present.database_url != _default_database(present):
                aside = path.with_name(f"{path.name}.replaced-{secrets.token_hex(4)}")
                shutil.copy(path, aside)
            path.write_text(key)
            setattr(present, f"{name}_key", key)
        elif name == "seal":
            raise SetupError(
                "STEWARD_SEAL_KEY is not the key of this backup. Unset it, or set that."
            )
    return aside


def _default_database(config: Config) -> str:
    return f"sqlite:///{config.data / DEFAULT_DATABASE}"


def _read_or_create_key(path: Path) -> str:
    """Read a key, making it first if need be. Of two processes that race, both get the winner's."""
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            os.fsync(draft.fileno())
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return _read_or_create_key(path)
    key = path.read_text(errors="replace").strip()
    if len(key) < SHORTEST_KEY:
        raise SetupError(f"The key in {path} is damaged. Restore it from a backup.")
    return key
