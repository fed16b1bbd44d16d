"""Places and times in words, for sentences that are also read outside a page."""

from collections.abc import Iterable
from datetime import datetime, tzinfo

from babel.dates import format_datetime

from portal import i18n, labels, notation
from portal.access.policy import Policy
from portal.i18n import _
from portal.records import tables

Titles = dict[tuple[str | None, str | None], str]


def when(moment: datetime, zone: tzinfo) -> str:
    pattern = "EEE d. MMM y, HH:mm" if notation.is_german() else "EEE d MMM y, HH:mm"
    return format_datetime(moment, pattern, zone, i18n.locale())


def titles(reader: Policy, places: Iterable[tuple[str | None, str | None]]) -> Titles:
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
