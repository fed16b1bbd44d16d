"""Reading a value of each type, whatever column holds it.

Each function returns the canonical text, or raises ValueError with a cause that can be shown.
"""

import contextlib
import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from urllib.parse import urlsplit

from portal.core import parsers
from portal.core.i18n import _
from portal.db.columns import LONGEST_TEXT, as_text
from portal.db.field_settings import Choice
from portal.records import canonical, value_formats

NUMBER = re.compile(r"[-+]?([0-9]{1,400}(\.[0-9]{0,400})?|\.[0-9]{1,400})([eE][-+]?[0-9]{1,3})?")
BEYOND_MICROSECONDS = re.compile(r"[.,][0-9]{6}0*[1-9]")
HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-f:.]+")
MISENCODED = re.compile("[\x80-\x9f]")
SECOND_LINK = re.compile(r" (https?|mailto):", re.I)
EMAIL = re.compile(r"[^\s@<>()\[\],;:\\\"]{1,64}@[\w-]{1,63}(\.[\w-]{1,63})+")
LONGEST_EMAIL = 254
MOST_CHOICES_NAMED = 20


def number(text: str) -> Decimal:
    if not NUMBER.fullmatch(text):
        raise ValueError(_("Enter a number such as 12.50."))
    return Decimal(text)


def day(text: str) -> str:
    with _on_error(_("Enter a date such as 2030-12-31.")):
        return date.fromisoformat(text).isoformat()


def time_of_day(text: str) -> str:
    _require_microseconds(text)
    with _on_error(_("Enter a time such as 18:00.")):
        if (parsed := time.fromisoformat(text)).tzinfo:
            raise ValueError(text)
        return parsed.isoformat()


def moment(text: str) -> str:
    """A date and time, in UTC if it has an offset."""
    _require_microseconds(text)
    with _on_error(_bad_moment()):
        return value_formats.iso(datetime.fromisoformat(text))


def instant(text: str, zone: tzinfo) -> str:
    """A date and time in UTC. Without an offset it is read on the clock of `zone`."""
    typed = datetime.fromisoformat(clean := moment(text))
    if typed.tzinfo:
        return clean
    with _on_error(_bad_moment()):
        local = typed.replace(tzinfo=zone).astimezone(UTC).astimezone(zone)
    if local.replace(tzinfo=None) != typed:
        raise ValueError(_("The clocks skip this time in %(zone)s.", zone=zone))
    return value_formats.iso(local)


def clock_time(text: str, zone: tzinfo | None) -> str:
    """A date and time without an offset. One that has an offset is put on the clock of `zone`."""
    typed = datetime.fromisoformat(clean := moment(text))
    if not typed.tzinfo:
        return clean
    if zone is None:
        raise ValueError(_("This field holds no time zone. Leave the offset out."))
    with _on_error(_bad_moment()):
        local = typed.astimezone(zone)
    if local.fold:
        raise ValueError(
            _(
                "The clocks show this time twice in %(zone)s, and the field cannot tell which "
                "is meant. Leave the offset out.",
                zone=zone,
            )
        )
    return local.replace(tzinfo=None).isoformat()


def identifier(text: str) -> str:
    with _on_error(_("Enter a UUID.")):
        return str(uuid.UUID(text))


def json_text(raw: object) -> str:
    with _on_error(_("Enter valid JSON.")):
        text = canonical.json_text(raw)
    return parsers.text(text, longest=10 * LONGEST_TEXT)


def is_email(text: str) -> bool:
    return len(text) <= LONGEST_EMAIL and text.isprintable() and bool(EMAIL.fullmatch(text))


def is_link(text: str) -> bool:
    """Whether a browser may open this: a whole address with http, https or mailto.

    Its path may have spaces, and what a wrong encoding has left of a letter. Browsers encode both.
    """
    if (
        not MISENCODED.sub("", text).isprintable()
        or text != text.strip()
        or SECOND_LINK.search(text)
    ):
        return False
    try:
        parts = urlsplit(text)
        host, _port = parts.hostname, parts.port
    except ValueError:
        return False
    if parts.scheme == "mailto":
        return is_email(parts.path)
    is_plain = not {"\\", " "} & set(parts.netloc)  # a browser would end the host at a backslash
    is_host = parts.netloc.isprintable() and bool(HOST.fullmatch(host or ""))
    return parts.scheme in ("http", "https") and is_plain and is_host


def link(text: str) -> str:
    if not is_link(text):
        raise ValueError(_("Enter a whole link, such as https://example.org/page."))
    return text


def email(text: str) -> str:
    if not is_email(text):
        raise ValueError(_("Enter an e-mail address such as name@example.org."))
    return text


def chosen(text: str, choices: Sequence[Choice]) -> str | None:
    """The one choice that a text names by its value, or else by its label, whatever the case."""
    wanted = as_text(text).casefold()
    for names in ([c.value for c in choices], [c.label for c in choices]):
        pairs = zip(choices, names, strict=True)
        if alike := [c.value for c, name in pairs if as_text(name).strip().casefold() == wanted]:
            return alike[0] if len(alike) == 1 else None
    return None


def no_such_choice(values: Sequence[str]) -> str:
    names = ", ".join(values[:MOST_CHOICES_NAMED]) + ", …" * (len(values) > MOST_CHOICES_NAMED)
    return _("Choose one of: %(names)s.", names=names)


def _bad_moment() -> str:
    return _("Enter a date and time such as 2030-12-31 18:00.")


def _require_microseconds(text: str) -> None:
    if BEYOND_MICROSECONDS.search(text):
        raise ValueError(_("Use at most %(most)d decimals.", most=6))


@contextlib.contextmanager
def _on_error(cause: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError, RecursionError):
        raise ValueError(cause) from None
