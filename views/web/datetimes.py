"""Times as pages show them.

A list shows fifty times of a few days, and Babel is slow, so each day and span is cached.
"""

from datetime import date, datetime, timedelta
from functools import lru_cache

from babel import dates
from markupsafe import Markup, escape

from portal.core import i18n, l10n
from portal.models import now
from portal.views.web import identity

UNITS = [seconds for _name, seconds in dates.TIMEDELTA_UNITS if seconds >= 60]


class Clock:
    """The reader's zone and language, looked up once for many times."""

    def __init__(self) -> None:
        self.zone, self.locale, self.now = identity.zone(), i18n.locale(), now()

    def exact(self, moment: datetime) -> Markup:
        return self._element(moment)

    def waited(self, since: datetime) -> Markup:
        return self._element(since, self._span(self.now - since, directed=False))

    def ago(self, moment: datetime) -> Markup:
        return self._element(moment, self._span(moment - self.now, directed=True))

    def _element(self, moment: datetime, escaped: str = "") -> Markup:
        local = moment.astimezone(self.zone)
        iso, (short, full) = local.isoformat("T", "seconds"), _day(local.date(), self.locale)
        return Markup(  # noqa: S704
            f'<time datetime="{iso}" title="{full}, {iso[11:19]} {local.tzname()}">'
            f"{escaped or f'{short}, {iso[11:16]}'}</time>"
        )

    def _span(self, span: timedelta, *, directed: bool) -> str:
        """A span in its largest unit, and as a minute at least."""
        length = abs(seconds := span.total_seconds())
        for unit in UNITS:
            if unit <= length:
                break
        rounded = (round(length / unit) or 1) * unit
        return _format_span(rounded if seconds > 0 else -rounded, directed, self.locale)


def exact(moment: datetime) -> Markup:
    return Clock().exact(moment)


def waited(since: datetime) -> Markup:
    return Clock().waited(since)


def ago(moment: datetime) -> Markup:
    return Clock().ago(moment)


@lru_cache(maxsize=1024)
def _day(day: date, locale: str) -> tuple[str, str]:
    """A day in short and in full, escaped."""
    return str(escape(l10n.day(day))), str(escape(l10n.long_day(day)))


@lru_cache(maxsize=1024)
def _format_span(seconds: int, directed: bool, locale: str) -> str:
    span = timedelta(seconds=seconds)
    return str(escape(dates.format_timedelta(span, "minute", 1, directed, locale=locale)))
