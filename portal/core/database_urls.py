"""Checking the address of a database. No message quotes it, because it may hold a password."""

import re
from urllib.parse import parse_qs, unquote

SQLITE = "sqlite:///"
POSTGRESQL = ("postgresql://", "postgres://")
UNSUPPORTED = {
    "mysql": "MySQL",
    "mariadb": "MariaDB",
    "mssql": "SQL Server",
    "sqlserver": "SQL Server",
    "oracle": "Oracle",
    "mongodb": "MongoDB",
}
HOW_TO_WRITE = "write sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME"
HOW_TO_ESCAPE = (
    "the address cannot be read. In a name or password, "
    "write @ as %40, / as %2F, % as %25, & as %26, = as %3D and a space as %20"
)
PASSWORD = re.compile(r"(:/+[^:/@\s]*:).*(?=@)|(password=)[^\s'\"]*")


def check(url: str) -> str:
    """Return the address if it names a SQLite file or a PostgreSQL database.

    Raises ValueError with the cause if it does not.
    """
    if url.startswith(SQLITE) and url.removeprefix(SQLITE) not in ("", ":memory:"):
        return url
    if url.startswith(POSTGRESQL):
        if _splits_a_password(url):
            raise ValueError(HOW_TO_ESCAPE)
        return url
    scheme = re.split("[+:]", url.lower().removeprefix("jdbc:"))[0]
    if scheme in UNSUPPORTED:
        raise ValueError(
            f"Steward runs on SQLite and PostgreSQL, not on {UNSUPPORTED[scheme]}: {HOW_TO_WRITE}"
        )
    raise ValueError(HOW_TO_WRITE)


def why_unreadable(url: str, known_parameters: set[str]) -> str:
    """Say why libpq cannot read an address. Names no parameter that may be part of a password."""
    query = url.partition("?")[2]
    unknown = [name for name in parse_qs(query) if name not in known_parameters]
    if not unknown or "@" in query or "password" in unquote(query).lower():
        return HOW_TO_ESCAPE
    return f"the address takes only libpq's parameters: remove {', '.join(unknown)}"


def hide_passwords(text: str) -> str:
    """Replace the password of any address in a message."""
    return PASSWORD.sub(lambda found: f"{found[1] or found[2]}***", text)


def _splits_a_password(url: str) -> bool:
    """Whether libpq would take part of a password for a user, host, port or database.

    It ends the password at the first `@`, sees none if a `/` comes first, and quotes those other
    parts in its errors.
    """
    rest = url.partition("://")[2]
    credentials = found[0] if (found := re.match("[^@/]*@", rest)) else ""
    place = rest.removeprefix(credentials).partition("?")[0]
    ports = re.findall(":([^,]*)", re.sub(r"\[.*?\]", "", place.partition("/")[0]))
    return (
        "password=" in credentials.partition(":")[0]
        or ("?" in credentials and "password=" in credentials)
        or ("@" in place and ":" in credentials + place.rpartition("@")[0])
        or not all(port.isdecimal() for port in ports if port)
    )
