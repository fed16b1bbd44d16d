"""Importing rows as changes, with the importer's rights: all of them, or none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from portal import values
from portal.access.policy import Actor, Policy
from portal.errors import Invalid, NotAllowed, NotFound
from portal.i18n import _
from portal.models import Level, database
from portal.moderation import proposals
from portal.records import changes, tables
from portal.records.changes import Change, NothingChanged
from portal.records.files import Sheet
from portal.records.tables import Table
from portal.writing import writing


@dataclass(frozen=True)
class RowError:
    line: int
    column: str | None
    value: Any
    cause: str


@dataclass
class Report:
    """`held` is how many of the new and changed rows wait for a decision."""

    unused_columns: list[str]
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    held: int = 0
    errors: list[RowError] = field(default_factory=list)


def run(
    target: str,
    sheet: Sheet,
    *,
    actor: Actor,
    mapping: Mapping[str, str] | None = None,
    dry_run: bool = False,
) -> Report:
    """Store the rows, unless one is invalid or this is a dry run. `mapping` is column to field."""
    with writing(actor) as policy, database.atomic() as attempt:
        table = tables.open_to(policy, target)
        if not policy.holds_anywhere(Level.EDITOR, target):
            policy.require(Level.EDITOR, target)
        columns = _columns_by_field(table, sheet.columns, mapping or {})
        report = Report([name for name in sheet.columns if name not in columns.values()])
        key_field = next((n for n, c in table.columns.items() if c.unique and n in columns), None)

        first_lines: dict[Any, int] = {}
        for line, row in sheet.rows:
            raw = {name: row[column] for name, column in columns.items() if column in row}
            try:
                key = table.parse(raw).get(key_field) if key_field else None
                if key is not None and (first := first_lines.setdefault(key, line)) != line:
                    raise Invalid.at({str(key_field): _("Line %(n)d has this too.", n=first)})
                _take(policy, _draft(policy, table, key_field, raw), report)
            except NothingChanged:
                report.unchanged += 1
            except Invalid as refusal:
                report.errors += (
                    RowError(line, columns.get(name, name), raw.get(name), cause)
                    for name, cause in refusal.fields.items()
                )
            except (NotAllowed, NotFound) as refusal:
                report.errors.append(RowError(line, None, None, str(refusal)))
        if dry_run or report.errors:
            attempt.rollback()
    return report


def _take(policy: Policy, change: Change, report: Report) -> None:
    submission = proposals.submit(policy, change)
    report.held += submission.held
    if change.key is None:
        report.new += 1
    else:
        report.changed += 1


def _draft(policy: Policy, table: Table, key_field: str | None, raw: dict[str, Any]) -> Change:
    """Match a row by its key; one without a key is unchanged if a record equals it."""
    has_key = key_field is not None and not values.is_blank(raw.get(key_field))
    given = {key_field: raw[key_field]} if key_field and has_key else table.with_defaults(raw)
    clean = table.parse(given)
    same = [table.columns[name].field == clean[name] for name in clean if name in raw]
    if (row := table.select(policy).where(*same or [True]).get_or_none()) is None:
        return changes.draft_create(policy, table, raw)
    if not has_key:
        raise NothingChanged
    # An empty cell cannot empty a field that must have a value and has a default.
    keep = [
        n for n, c in table.columns.items() if c.default is not None and values.is_blank(raw.get(n))
    ]
    raw = {name: value for name, value in raw.items() if name not in keep}
    return changes.draft_update(policy, table, table.key_of(row), raw)


def _columns_by_field(table: Table, names: list[str], mapping: Mapping[str, str]) -> dict[str, str]:
    for column, name in mapping.items():
        if column not in names:
            raise Invalid(
                _(
                    "The file has no column %(column)s. It has: %(columns)s.",
                    column=column,
                    columns=", ".join(names),
                )
            )
        if name not in table.columns:
            raise Invalid(
                _("There is no field %(name)s. %(fields)s", name=name, fields=_fields(table))
            )
    if len(set(mapping.values())) < len(mapping):
        raise Invalid(_("Two columns are mapped to one field."))

    by_name = {c.casefold(): c for c in names if c not in mapping and c.casefold() in table.columns}
    columns = by_name | {name: column for column, name in mapping.items()}
    if names and not columns:
        raise Invalid(_("No column matches a field. %(fields)s", fields=_fields(table)))
    return columns


def _fields(table: Table) -> str:
    return _("The fields are: %(names)s.", names=", ".join(table.columns))
