"""Formatting places, times and durations, for sentences that are also read outside a page."""

from collections.abc import Iterable
from datetime import datetime, timedelta, tzinfo

from babel.units import format_unit

from portal.core import i18n, l10n, parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Group, labels
from portal.policy.policy import Policy
from portal.records import tables

Titles = dict[tuple[str | None, str | None], str]

MINUTES_IN = {"day": 24 * 60, "hour": 60, "minute": 1}

SEEDED_DESCRIPTIONS = (
    lazy("Needed for anything to do with statements. Reads them."),
    lazy("Sets up text blocks, letterhead, departments and notifications."),
    lazy("Is in charge of statements, from the inbox to dispatch."),
    lazy("Contributes to statements for a department."),
    lazy("Approves letters, or sends them back."),
    lazy("Browses open and finished statements."),
)
"""What the built-in groups are stored with, listed so that each gets its translation."""


def description(group: Group) -> str | None:
    """That of a built-in group is translated, until an administrator rewrites it."""
    text: str | None = group.description
    return i18n.translate(text) if text and group.builtin else text


def format_time(moment: datetime, zone: tzinfo) -> str:
    return l10n.weekday_and_time(moment.astimezone(zone))


def split_duration(duration: str) -> tuple[int, str]:
    """A length such as `48h` as a number of days, or else of hours or minutes."""
    minutes = timedelta(**{parsers.UNITS[duration[-1]]: int(duration[:-1])}) // timedelta(minutes=1)
    unit = next(name for name, size in MINUTES_IN.items() if minutes % size == 0)
    return minutes // MINUTES_IN[unit], unit


def format_duration(duration: str) -> str:
    if not parsers.LENGTH.fullmatch(duration):
        return duration
    number, unit = split_duration(duration)
    return format_unit(number, f"duration-{unit}", locale=i18n.locale())


def record_titles(reader: Policy, places: Iterable[tuple[str | None, str | None]]) -> Titles:
    """The titles of those records that the reader may see, in one query for each target."""
    keys: dict[str, set[str]] = {}
    for target, key in places:
        if target and key:
            keys.setdefault(target, set()).add(key)
    return {
        (target, key): title
        for target, wanted in keys.items()
        if (table := tables.find(target))
        for key, title in table.titles(reader, wanted).items()
    }


def place(target: str, key: str | None, known: Titles) -> str:
    label = str(labels.target(target))
    if key is None:
        return label
    if title := known.get((target, key)):
        return _("“%(record)s” in %(target)s", record=title, target=label)
    return _("record %(key)s in %(target)s", key=key, target=label)
