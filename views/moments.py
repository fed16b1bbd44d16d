"""Times as pages show them.

A list shows fifty times of a few days, and Babel is slow, so it words each day and span only once.
"""

from datetime import date, datetime, timedelta
from functools import lru_cache

from babel import dates
from markupsafe import Markup, escape

from portal import i18n, notation
from portal.models import now
from portal.views import identity


def exact(moment: datetime) -> Markup:
    local = moment.astimezone(identity.zone())
    day = _day(local.date(), i18n.locale())[0]
    return _element(local, f"{day}, {local.hour:02}:{local.minute:02}")


def waited(since: datetime) -> Markup:
    return _element(since.astimezone(identity.zone()), _span(now() - since, directed=False))


def ago(moment: datetime) -> Markup:
    return _element(moment.astimezone(identity.zone()), _span(moment - now(), directed=True))


def _element(local: datetime, escaped: str) -> Markup:
    spelled = local.isoformat(timespec="seconds")
    title = f"{_day(local.date(), i18n.locale())[1]}, {spelled[11:19]} {local.tzname()}"
    return Markup(f'<time datetime="{spelled}" title="{title}">{escaped}</time>')  # noqa: S704


@lru_cache(maxsize=1024)
def _day(day: date, locale: str) -> tuple[str, str]:
    """A day in short and in full, escaped."""
    return escape(notation.day(day)), escape(dates.format_date(day, "long", locale))


def _span(span: timedelta, *, directed: bool) -> str:
    """A span in its largest unit, and as a minute at least."""
    seconds = span.total_seconds()
    unit = next((size for _name, size in dates.TIMEDELTA_UNITS if 60 <= size <= abs(seconds)), 60)
    rounded = max(1, round(abs(seconds) / unit)) * unit
    return _worded(rounded if seconds > 0 else -rounded, directed, i18n.locale())


@lru_cache(maxsize=1024)
def _worded(seconds: int, directed: bool, locale: str) -> str:
    span = timedelta(seconds=seconds)
    return escape(dates.format_timedelta(span, "minute", 1, directed, locale=locale))
