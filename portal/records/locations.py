"""Where a record is: the two fields that say so, and the distance between two places."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from portal.core.i18n import _
from portal.db.columns import NUMBERS, Column
from portal.models import Values

LIMITS = {"latitude": 90, "longitude": 180}
EARTH_RADIUS = 6_371_008.8
"""The mean one, in metres."""


class Point(NamedTuple):
    latitude: float
    longitude: float

    @classmethod
    def of(cls, latitude: Any, longitude: Any) -> "Point | None":
        """None unless both are numbers within their ranges, as stored values need not be."""
        try:
            point = cls(float(latitude), float(longitude))
        except (TypeError, ValueError, OverflowError):
            return None
        is_on_earth = all(abs(n) <= most for n, most in zip(point, LIMITS.values(), strict=True))
        return point if is_on_earth else None

    def metres_to(self, other: "Point") -> float:
        """Along a great circle, by the haversine formula."""
        north, east, other_north, other_east = map(math.radians, (*self, *other))
        across = math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
        haversine = math.sin((other_north - north) / 2) ** 2 + across
        return 2 * EARTH_RADIUS * math.asin(min(1, math.sqrt(haversine)))


class Location(NamedTuple):
    latitude: Column
    longitude: Column

    @property
    def names(self) -> tuple[str, str]:
        return self.latitude.name, self.longitude.name

    def point_of(self, record: Values) -> Point | None:
        return Point.of(*map(record.get, self.names))


def can_locate(column: Column) -> bool:
    return column.read_as in NUMBERS and not column.choices


def find(columns: Mapping[str, Column], chosen: Mapping[str, str] | None) -> Location | None:
    """The location of a setup. There is none while one of its fields is gone or no number."""
    named = (columns.get((chosen or {}).get(part, "")) for part in LIMITS)
    usable = [column for column in named if column and can_locate(column)]
    return Location(*usable) if len(usable) == len(LIMITS) else None


def limit_of(chosen: Mapping[str, str] | None, name: str) -> int | None:
    """How far from 0 a setup's location lets the numbers of this field lie."""
    return next((LIMITS[part] for part, field in (chosen or {}).items() if field == name), None)


def parse(columns: Mapping[str, Column], raw: Mapping[str, Any] | None) -> dict[str, str] | None:
    """A setup's location. Raises ValueError unless it names two number fields, or none."""
    if not raw or not any(raw.values()):
        return None
    if set(raw) != set(LIMITS) or not all(raw.values()) or raw["latitude"] == raw["longitude"]:
        raise ValueError(_("Choose one field for the latitude, and another for the longitude."))
    for name in raw.values():
        if name not in columns:
            raise ValueError(_("A location needs fields that are neither hidden nor removed."))
        if not can_locate(columns[name]):
            raise ValueError(_("%(name)s is not a number field.", name=columns[name].label))
    return {part: raw[part] for part in LIMITS}
