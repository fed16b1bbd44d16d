"""Reading where records are, and where a change moves one."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from portal.core.errors import NotFound
from portal.db import paging
from portal.models import Values, database
from portal.policy.policy import Policy
from portal.records import history, keys, tables
from portal.records.locations import Location, Point
from portal.records.table import Table


class Move(NamedTuple):
    """A side is None if the record has no valid location there, or does not exist."""

    before: Point | None
    after: Point | None

    @classmethod
    def of(cls, location: Location, old: Values, new: Values, record: Values) -> "Move":
        """`record` gives the coordinate that the change leaves alone."""
        kept = {name: value for name, value in record.items() if name not in {*old, *new}}
        return cls(location.point_of(kept | old), location.point_of(kept | new))

    @property
    def metres(self) -> float | None:
        return self.before.metres_to(self.after) if self.before and self.after else None


def first(table: Table, query: Any, limit: int) -> list[tuple[str, Point]]:
    """The keys and points of the first records of a query that have a valid location."""
    return list(islice(_located(table, table.location, query, limit), limit))


def _located(
    table: Table, location: Location | None, query: Any, batch: int
) -> Iterator[tuple[str, Point]]:
    """Reads no other column, since a map takes thousands of records."""
    if location is None:
        return
    query = query.select(*(column.selected for column in (*location, *table.key_columns)))
    query = query.where(*(column.field.is_null(False) for column in location))
    rest = query = paging.ordered(query, table.order).limit(batch)
    while fetched := database.execute(rest).fetchall():
        axes = (c.load([row[place] for row in fetched]) for place, c in enumerate(location))
        for row, point in zip(fetched, map(Point.of, *axes), strict=True):
            if point:
                yield keys.join(row[2:]), point
        if len(fetched) < batch:
            return
        rest = query.where(paging.after_values(table.order, fetched[-1][2:]))


def move(
    policy: Policy, target: str, key: str | None, old: Values, new: Values, moment: datetime
) -> Move | None:
    """Where a change takes a record, or None if it has no bearing on that.

    A coordinate that it leaves alone is the record's at that moment, if the reader may see it.
    """
    table = tables.find_any(target)
    if not table or not table.location or not (named := {*old, *new} & {*table.location.names}):
        return None
    record = None
    if key and len(named) == 1:
        with suppress(NotFound):
            record = history.state_at(policy, table, key, moment)
    found = Move.of(table.location, old, new, record or {})
    return found if any(found) else None
