"""Adopting the user's tables as targets, and setting up how any governed table shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from portal.audit import log
from portal.core import parsers, signals
from portal.core.i18n import _
from portal.models import Submission, Target
from portal.models.table_setups import TableEvent, TargetSetup
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import adopted, format_setup, schema, tables
from portal.records.tables import Table

SETUP_FIELDS = ("label", "enabled", "list_columns", "read_only", "hidden")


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
    hidden = [name for name in table.all_columns if name in table.hidden]
    return log.snapshot(table.setup, SETUP_FIELDS) | {"hidden": hidden}


def configure(target: str, raw: Mapping[str, Any], *, actor: Actor) -> Table:
    """Change some of a table's `SETUP_FIELDS`, or the `formats` of some of its columns."""
    with writing(actor) as policy:
        policy.require_admin()
        table = tables.get(target)
        field_parsers = {
            "label": lambda raw: None if parsers.is_blank(raw) else parsers.text(raw, longest=100),
            "enabled": parsers.boolean,
            "list_columns": lambda raw: _parse_names(table, raw),
            "read_only": lambda raw: _check_read_only(table, _parse_names(table, raw)),
            "hidden": lambda raw: _check_hidden(table, _parse_names(table, raw)),
            "formats": lambda raw: format_setup.parse(table, raw),
        }
        before = _setup_fields(table)
        after = before | parsers.check(field_parsers, raw)
        chosen_formats = after.pop("formats", {})
        # What was hidden stays so in the log, also once its column is gone.
        gone = [name for name in table.hidden if name not in table.all_columns]
        setup = TargetSetup(
            **after | {"hidden": after["hidden"] + gone},
            target=target,
            source=table.setup.source,
            known=list(table.all_columns),
            formats=table.setup.formats,
        )
        if not setup.save():
            setup.save(force_insert=True)
        log.row_change(setup, before, after, actor=actor)
        format_setup.store(target, chosen_formats, actor=actor)
        signals.target_changed.send(target, changed={"setup"})
    tables.invalidate_cache()
    return tables.get(target)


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
        if not table.adopted and column.required and column.default is None:
            raise ValueError(_("No record can be added without %(name)s.", name=column.label))
    return names


def _check_hidden(table: Table, names: list[str]) -> list[str]:
    has_history = Submission.select().where(Submission.target == table.name).exists()
    for name in _check_read_only(table, names):
        column = table.all_columns[name]
        if column in table.key_columns:
            raise ValueError(_("%(name)s is the key, which cannot be hidden.", name=column.label))
        if has_history and column in table.title_columns:
            raise ValueError(
                _("%(name)s names the records in the log, and cannot be hidden.", name=column.label)
            )
    return names
