"""Parsing an event's fields from a form or the API, and setting them on the event."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from portal.accounts import users
from portal.audit import log
from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import Column
from portal.models import User, Values
from portal.models.events import CommunityEvent, Presenter

SHORTEST, LONGEST = 10, 600
MOST_PARTICIPANTS = 100_000
MOST_PRESENTERS = 20
LONGEST_DESCRIPTION = 10_000

DEFAULTS = {"duration": 60, "maximum_participants": 20, "leisure": False}
WHEN = ("date", "time_begin", "timezone", "duration")
DETAILS = ("title", "description", "place", *WHEN, "maximum_participants", "leisure")


def parse(raw: Mapping[str, Any]) -> Values:
    """The values in the form of `values_of`, so that equal ones compare equal."""
    field_parsers: dict[str, Callable[[Any], Any]] = {
        "title": Column.from_field(CommunityEvent.title).parse,
        "description": _description,
        "place": Column.from_field(CommunityEvent.place).parse,
        "presenters": _presenters,
        "date": lambda given: str(parsers.day(given)),
        "time_begin": _time_of_day,
        "timezone": _zone,
        "duration": partial(parsers.integer, least=SHORTEST, most=LONGEST),
        "maximum_participants": partial(parsers.integer, least=1, most=MOST_PARTICIPANTS),
        **dict.fromkeys(("leisure", "published", "canceled"), parsers.boolean),
    }
    return parsers.check(field_parsers, raw)


def values_of(event: CommunityEvent) -> Values:
    names = [user.username for user in presenters_of([event])[event.id]]
    return log.snapshot(event, DETAILS) | {"presenters": sorted(names)}


def presenters_of(events: Iterable[CommunityEvent]) -> dict[int, list[User]]:
    found: dict[int, list[User]] = {event.id: [] for event in events}
    rows = Presenter.select(Presenter, User).join(User).where(Presenter.event << list(found))
    for row in rows.order_by(Presenter.id):
        found[row.event_id].append(row.user)
    return found


def assign(event: CommunityEvent, details: Values) -> None:
    for name in DETAILS:
        if name not in WHEN:
            setattr(event, name, details[name])
    event.timezone = details["timezone"]
    event.starts_at = _start(details["date"], details["time_begin"], ZoneInfo(event.timezone))
    event.ends_at = event.starts_at + timedelta(minutes=details["duration"])


def _start(day: str, time_begin: str, zone: ZoneInfo) -> datetime:
    """A time that occurs twice, when the clocks go back, is the first of the two."""
    wall = datetime.combine(date.fromisoformat(day), time.fromisoformat(time_begin))
    start = wall.replace(tzinfo=zone).astimezone(UTC)
    if start.astimezone(zone).replace(tzinfo=None) != wall:
        cause = _("This time does not exist on that day, because the clocks go forward.")
        raise Invalid.at({"time_begin": cause})
    return start


def _description(raw: object) -> str | None:
    return None if parsers.is_blank(raw) else parsers.prose(raw, longest=LONGEST_DESCRIPTION)


def _time_of_day(raw: object) -> str:
    if not (parts := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", str(raw).strip())):
        raise ValueError(_("Enter a time such as 18:30."))
    return f"{parts[1]:0>2}:{parts[2]}"


def _zone(raw: object) -> str:
    if raw not in users.time_zones():
        raise ValueError(_("Enter a time zone such as Europe/Berlin."))
    return str(raw)


def _presenters(raw: object) -> list[str]:
    """A list of usernames, or one text with commas between them."""
    given = raw if isinstance(raw, list) else str(raw or "").replace(",", " ").split()
    if not 0 < len(given) <= MOST_PRESENTERS:
        raise ValueError(_("Name 1 to %(most)d presenters.", most=MOST_PRESENTERS))
    names = set()
    for name in (parsers.text(item, longest=200) for item in given):
        if (user := users.find(name)) is None:
            raise ValueError(_("There is no user named %(name)s.", name=name))
        names.add(user.username)
    return sorted(names)
