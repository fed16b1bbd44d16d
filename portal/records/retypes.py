"""Reading the log across changes of a field's type.

The log cannot be rewritten, so a value from before such a change is converted when it is read.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from portal.audit import log
from portal.db.field_settings import FieldSettings
from portal.models import LogEntry, Values
from portal.models.table_setups import TableEvent, TargetSetup
from portal.policy.policy import Actor
from portal.records import conversions
from portal.records.conversions import Converter
from portal.records.table import Table


class Unconverted(str):
    """A logged or proposed value, as text, that the type which its field has by now cannot hold."""

    __slots__ = ()


class Retype(NamedTuple):
    """The id of its log entry, and the arguments of its `Converter`."""

    entry_id: int
    before: FieldSettings
    after: FieldSettings
    read_by: str
    matched_by: str


def store(setup: TargetSetup, name: str, converter: Converter, *, actor: Actor) -> None:
    """Log a conversion. Unlike the change of settings it holds no text that could be erased."""
    before, after = (
        conversions.typing_of(s).as_json() for s in (converter.before, converter.after)
    )
    log.row_event(
        TableEvent.VALUES_CONVERTED,
        setup,
        actor=actor,
        old={"field": name, **before},
        new={"field": name, **after},
        read_by=converter.before.target and converter.read_by,
        matched_by=converter.after.target and converter.matched_by,
    )


def load(target: str) -> dict[str, list[Retype]]:
    found: dict[str, list[Retype]] = {}
    entries = log.entries_about(TargetSetup(target=target))
    for entry in entries.where(LogEntry.event == TableEvent.VALUES_CONVERTED).order_by(LogEntry.id):
        if entry.old and entry.new:
            before, after = (
                FieldSettings.of({name: value for name, value in side.items() if name != "field"})
                for side in (entry.old, entry.new)
            )
            ways = (
                (entry.details or {}).get(n, conversions.TITLE) for n in ("read_by", "matched_by")
            )
            found.setdefault(entry.new["field"], []).append(Retype(entry.id, before, after, *ways))
    return found


def converted(
    registry: Mapping[str, Table],
    retyped: Mapping[str, Sequence[Retype]],
    values: Values,
    entry_id: int,
) -> Values:
    """The values of a log entry in the types that their fields have now."""
    return values | {
        name: _through(registry, since, values[name])
        for name in retyped.keys() & values.keys()
        if (since := [retype for retype in retyped[name] if retype.entry_id > entry_id])
    }


def _through(registry: Mapping[str, Table], steps: Sequence[Retype], value: Any) -> Any:
    """A value that one type cannot hold is offered to the next as it is."""
    stuck = None
    for step in steps:
        source = stuck or step
        try:
            value = Converter(registry, source.before, step.after, source.read_by, step.matched_by)(
                value
            )
        except ValueError:
            stuck = source
        else:
            stuck = None
    return Unconverted(value) if stuck else value
