"""Storing the formats of a table's columns, changing them, and reading the log across a change."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from portal.audit import log
from portal.core.i18n import _
from portal.models import Agent, LogEntry, Values
from portal.models.table_setups import TargetSetup
from portal.policy.policy import Actor
from portal.policy.transaction import operation
from portal.records import format_detection, value_formats
from portal.records.adopted_columns import AdoptedColumn
from portal.records.schema import ColumnShape, Shape
from portal.records.table import Table


def formatted_columns(table: Table) -> dict[str, AdoptedColumn]:
    """The columns that have a format: dates, times and booleans of adopted SQLite tables."""
    return {
        name: column
        for name, column in table.all_columns.items()
        if isinstance(column, AdoptedColumn) and column.has_format and not table.made
    }


def format_names(table: Table) -> dict[str, str | None]:
    """Each column's format, or None where its values have not settled one yet."""
    return {
        name: column.format.name if column.verdict().is_decided else None
        for name, column in formatted_columns(table).items()
    }


def detect_all(shape: Shape) -> dict[str, str]:
    """The formats that the values of a table settle."""
    verdicts = {c.name: format_detection.detect(shape, c) for c in shape.columns if c.has_format}
    return {name: verdict.format.name for name, verdict in verdicts.items() if verdict.is_decided}


def with_formats(shape: Shape) -> Shape:
    """A table's shape with its columns' formats: the stored ones, and else as detected now."""
    setup = TargetSetup.get_or_none(TargetSetup.source == shape.name)
    stored = setup.formats if setup else {}

    def complete(column: ColumnShape) -> ColumnShape:
        if not column.has_format:
            return column
        found = value_formats.named(column.kind, stored.get(column.name, ""))
        return replace(column, format=(found or format_detection.detect(shape, column).format).name)

    return replace(shape, columns=list(map(complete, shape.columns)))


def without_stored_format(table: Table) -> list[AdoptedColumn]:
    return [column for column in formatted_columns(table).values() if column.stored_format is None]


def store_detected(table: Table, written: Collection[str] = ()) -> None:
    """Inside a write: store the formats that it has detected, and those of `written` columns."""
    chosen = {}
    for column in without_stored_format(table):
        verdict = format_detection.cached_verdict(column.table, column.shape)
        if column.name in written or (verdict and verdict.is_decided):
            chosen[column.name] = column.format.name
    if chosen:
        with operation():
            store(table.name, chosen, actor=Agent.SYSTEM)


def parse(table: Table, raw: Mapping[str, str | None] | None) -> dict[str, str | None]:
    """The formats that an administrator asks for. A blank one is detected again from the values."""
    columns, chosen = formatted_columns(table), {}
    for name, wanted in (raw or {}).items():
        if (column := columns.get(name)) is None:
            raise ValueError(_("There is no column %(name)s that has a format.", name=repr(name)))
        if not wanted:
            verdict = format_detection.detect(column.table, column.shape)
            wanted = verdict.format.name if verdict.is_decided else None
        elif value_formats.named(column.shape.kind, wanted) is None:
            raise ValueError(
                _(
                    "%(name)s cannot have that format. Some that it can have: %(names)s.",
                    name=column.label,
                    names=", ".join(value_formats.COMMON[column.shape.kind]),
                )
            )
        chosen[name] = wanted
    return chosen


def store(target: str, chosen: Mapping[str, str | None], *, actor: Actor) -> None:
    """Inside a write: set some formats, and log those that differ. No record is rewritten."""
    setup = TargetSetup.get_by_id(target)
    after = {name: new for name, new in chosen.items() if new != setup.formats.get(name)}
    if after:
        before = {name: setup.formats.get(name) for name in after}
        setup.formats = {name: new for name, new in (setup.formats | after).items() if new}
        setup.save(only=[TargetSetup.formats])
        log.row_change(setup, {"formats": before}, {"formats": after}, actor=actor)


def count_mismatches(column: AdoptedColumn) -> int:
    """How many of a column's sampled values are not in its format."""
    chosen, sample = column.format, format_detection.sample(column.table, column.shape)
    return sum((value := chosen.read(raw)) is None or not chosen.holds(value) for raw in sample)


def reinterpret_entries(table: Table, entries: Sequence[LogEntry]) -> None:
    """Give loaded entries the values that today's formats read in what was stored at their time.

    A revert thus puts back the number that was there, and not the date that it was taken for.
    """
    if table.made or not (table.adopted and entries):
        return
    changes = LogEntry.select().where(
        LogEntry.target == log.table_name(TargetSetup),
        LogEntry.key == table.name,
        LogEntry.id > min(entry.id for entry in entries),
    )
    for change in changes.order_by(LogEntry.id):
        for name, former in (change.old or {}).get("formats", {}).items():
            column, later = table.all_columns.get(name), (change.new or {})["formats"][name]
            if isinstance(column, AdoptedColumn) and later:
                for entry in (entry for entry in entries if entry.id < change.id):
                    entry.old = entry.old and _reread(entry.old, column.shape, former, later)
                    entry.new = entry.new and _reread(entry.new, column.shape, former, later)


def _reread(values: Values, column: ColumnShape, former: str | None, later: str) -> Values:
    value = values.get(column.name)
    if former is None:
        former = value_formats.UNIX_SECONDS if _was_taken_for_seconds(value, later) else later
    old, new = value_formats.named(column.kind, former), value_formats.named(column.kind, later)
    if value is None or old is None or new is None:
        return values
    stored = old.write(value) if old.holds(value) else value
    read = new.read(stored)
    return values | {column.name: str(stored) if read is None else read}


def _was_taken_for_seconds(value: Any, later: str) -> bool:
    """Before formats were stored, milliseconds up to 10**11 were logged as years up to 5138."""
    year = re.match(r"(\d{4})-", str(value))
    is_unlikely = year and int(year[1]) not in format_detection.LIKELY_YEARS and year[1] <= "5138"
    return later == "unix-milliseconds" and bool(is_unlikely)
