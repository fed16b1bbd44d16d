"""Adopting the user's tables as targets, and setting up how any governed table shows."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from portal.audit import log
from portal.core import parsers, signals
from portal.core.i18n import _
from portal.db.columns import Column
from portal.models import LogEntry, LogEvent, Submission, Target, Values, field_values
from portal.models.table_setups import TableEvent, TargetSetup
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import adopted, format_setup, locations, schema, tables, titles
from portal.records.tables import Table

ROLES = ("title_fields", "location", "import_key")
SETUP_FIELDS = ("label", "enabled", "list_columns", "read_only", "hidden", *ROLES)


@dataclass(frozen=True)
class Candidate:
    """A table of the database: adopted as `target`, or with the `obstacle` to that, or neither."""

    table: str
    target: str | None = None
    obstacle: str | None = None
    needs_name: bool = False


@dataclass(frozen=True)
class Result:
    table: str
    target: str | None = None
    skipped: str | None = None
    hidden: tuple[str, ...] = ()
    formats: dict[str, str] = field(default_factory=dict)


def candidates(policy: Policy) -> list[Candidate]:
    """Every table and view of the user's, for an administrator to choose from."""
    policy.require_admin()
    targets = {table.setup.source: table.name for table in tables.all_tables(in_use=False)}
    found = []
    for name, is_table in schema.relations().items():
        if name in targets:
            found.append(Candidate(name, target=targets[name]))
        elif obstacle := _obstacle(name, is_table):
            found.append(Candidate(name, obstacle=obstacle))
        else:
            obstacle = _name_problem(name)
            found.append(Candidate(name, obstacle=obstacle, needs_name=bool(obstacle)))
    return found


def adopt(wanted: Mapping[str, str | None] | None, *, actor: Actor) -> list[Result]:
    """Adopt tables, each under the name given for it or its own; None adopts all that are left.

    One that cannot be adopted is skipped with the reason, and the others are still adopted.
    """
    with writing(actor) as policy:
        policy.require_admin()
        relations = schema.relations()
        taken = {table.setup.source: table.name for table in tables.all_tables(in_use=False)}
        if wanted is None:
            wanted = dict.fromkeys(name for name in relations if name not in taken)
        results = []
        for source, name in wanted.items():
            name = (name or "").strip() or source
            if source not in relations:
                source, why = _printable(source), _("There is no such table to adopt.")
            elif source in taken:
                why = _("It is adopted already, as %(name)s.", name=taken[source])
            else:
                why = _obstacle(source, relations[source]) or _name_problem(name) or ""
            results.append(Result(source, skipped=why) if why else _adopt(source, name, actor))
    tables.invalidate_cache()
    return results


def setup_of(table: Table) -> dict[str, Any]:
    return _setup_fields(table) | {"formats": format_setup.format_names(table)}


def _setup_fields(table: Table) -> dict[str, Any]:
    """The setup in force. A field that is removed or retyped is left out until it fits again."""
    setup, possible = table.setup, titles.options(table)
    return log.snapshot(setup, SETUP_FIELDS) | {
        "hidden": [name for name in table.all_columns if name in table.hidden],
        "title_fields": [name for name in setup.title_fields if name in possible],
        "location": table.location and setup.location,
        "import_key": setup.import_key if setup.import_key in import_keys(table) else None,
    }


def import_keys(table: Table) -> dict[str, Column]:
    """The fields on which imports may match."""
    return {name: column for name, column in table.with_key.items() if titles.can_title(column)}


def configure(target: str, raw: Mapping[str, Any], *, actor: Actor) -> Table:
    """Change some of a table's `SETUP_FIELDS`, or the `formats` of some of its columns."""
    with writing(actor) as policy:
        policy.require_admin()
        table = tables.get(target)
        before = _setup_fields(table)
        after = _parse_setup(table, before, raw)
        chosen_formats = after.pop("formats", {})
        old, new = log.differences(before, after)
        # What was hidden stays so in the log, also once its column is gone.
        gone = [name for name in table.hidden if name not in table.all_columns]
        columns = {"hidden": after["hidden"] + gone, "known": list(table.all_columns)}
        setup = TargetSetup(**field_values(table.setup) | new | columns)
        if not setup.save():
            setup.save(force_insert=True)
        if new:
            details: Values = {"titled": _in_stored_titles(table)} if "title_fields" in new else {}
            log.row_event(LogEvent.CHANGED, setup, actor=actor, old=old, new=new, **details)
        format_setup.store(target, chosen_formats, actor=actor)
        signals.target_changed.send(target, changed={"setup"})
    tables.invalidate_cache()
    return tables.get(target)


def _parse_setup(table: Table, before: Values, raw: Mapping[str, Any]) -> Values:
    field_parsers = {
        "label": lambda raw: None if parsers.is_blank(raw) else parsers.text(raw, longest=100),
        "enabled": parsers.boolean,
        "list_columns": lambda raw: _parse_names(table, raw),
        "read_only": lambda raw: _check_read_only(table, _parse_names(table, raw)),
        "hidden": lambda raw: _check_hidden(table, _parse_names(table, raw)),
        "formats": lambda raw: format_setup.parse(table, raw),
        **dict.fromkeys(ROLES, lambda raw: raw),
    }
    after = before | parsers.check(field_parsers, raw)
    # Fields get their roles from among those that will show, which the same change may alter.
    future = copy.copy(table)
    future.columns = {
        name: column for name, column in showable(table).items() if name not in after["hidden"]
    }
    role_parsers = {
        "title_fields": lambda raw: titles.parse(future, raw),
        "location": lambda raw: locations.parse(future.columns, raw),
        "import_key": lambda raw: _parse_import_key(table, future.columns, raw),
    }
    return after | parsers.check(role_parsers, log.pick(after, ROLES))


def showable(table: Table) -> dict[str, Column]:
    """The fields that show unless they are hidden."""
    return {
        name: column
        for name, column in table.all_columns.items()
        if name in table.columns or (name in table.hidden and not column.settings.archived)
    }


def _parse_import_key(table: Table, shown: Mapping[str, Column], raw: str | None) -> str | None:
    if not raw:
        return None
    column = ({c.name: c for c in table.key_columns} | dict(shown)).get(raw)
    if not column or not titles.can_title(column):
        raise ValueError(_("Imports cannot match on “%(name)s”.", name=_printable(raw)))
    return raw


def _in_stored_titles(table: Table) -> list[str]:
    """The fields whose values may stand in the titles of submissions and log entries."""
    if not Submission.select().where(Submission.target == table.name).exists():
        return []
    changes = log.entries_about(table.setup).where(LogEntry.event == LogEvent.CHANGED)
    earlier = (name for entry in changes for name in (entry.details or {}).get("titled", ()))
    return list(dict.fromkeys([*earlier, *(column.name for column in table.title_columns)]))


def _adopt(source: str, name: str, actor: Actor) -> Result:
    shape = schema.shape_of(source)
    hidden = [n for n in shape.names if adopted.looks_secret(n) and n not in shape.key]
    Target.create(name=name)
    formats = format_setup.detect_all(shape)
    setup = TargetSetup.create(
        target=name, source=source, hidden=hidden, known=shape.names, formats=formats
    )
    new = {"table": source, "name": name} | ({"formats": formats} if formats else {})
    log.row_event(TableEvent.ADOPTED, setup, actor=actor, new=new)
    return Result(source, target=name, hidden=tuple(hidden), formats=formats)


def _obstacle(name: str, is_table: bool) -> str | None:
    if not is_table:
        return _("It is a view or a virtual table, which has no rows of its own.")
    return adopted.obstacle(schema.shape_of(name))


def _name_problem(name: str) -> str | None:
    """A target's name is used in URLs, and in the log beside the names of Steward's tables."""
    is_plain = name.isprintable() and "/" not in name and name.strip(".") and len(name) <= 200
    if not is_plain or name != name.strip() or name.startswith(schema.OWN_PREFIXES):
        return _("“%(name)s” cannot name a target. Give it another name.", name=_printable(name))
    if Target.get_or_none(Target.name == name):
        return _("A target is called “%(name)s” already. Give it another name.", name=name)
    return None


def _printable(name: str) -> str:
    return "".join(char if char.isprintable() else "?" for char in name[:200])


def _parse_names(table: Table, raw: Iterable[str] | None) -> list[str]:
    names = list(dict.fromkeys(raw or ()))
    if unknown := [name for name in names if name not in table.all_columns]:
        raise ValueError(_("There is no column %(name)s.", name=_printable(unknown[0])))
    return names


def _check_read_only(table: Table, names: list[str]) -> list[str]:
    for name in names:
        column = table.all_columns[name]
        is_ours = table.setup.made or not table.adopted
        if is_ours and name in showable(table) and column.required and column.default is None:
            raise ValueError(_("No record can be added without %(name)s.", name=column.label))
    return names


def _check_hidden(table: Table, names: list[str]) -> list[str]:
    in_titles = _in_stored_titles(table)
    for name in _check_read_only(table, names):
        column = table.all_columns[name]
        if column in table.key_columns:
            raise ValueError(_("%(name)s is the key, which cannot be hidden.", name=column.label))
        if name in in_titles and name not in table.hidden:
            raise ValueError(
                _("%(name)s names the records in the log, and cannot be hidden.", name=column.label)
            )
    return names
