"""Making, removing and restoring a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.db.columns import ColumnKind
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import Target, Values
from portal.models.table_setups import TableEvent, TargetSetup
from portal.policy.policy import Actor
from portal.policy.transaction import writing
from portal.records import field_definitions, made_names, made_structure, tables
from portal.records import fields as table_fields
from portal.records.made_sql import Definition
from portal.records.tables import Table

LONGEST_LABEL = 100


def create(
    name: str,
    label: str | None,
    fields: Mapping[str, FieldSettings],
    *,
    actor: Actor,
    rows: Iterable[Sequence[Any]] = (),
    setup: Mapping[str, Any] | None = None,
    origin: Values | None = None,
) -> Table:
    """Make a table and fill it, in one write. Raises Invalid for bad names and bad rows.

    Each of the `rows` has a canonical value for each field, and they get the keys 1, 2, 3 and so
    on. `setup` may give `title_fields`, `location` and `import_key`. `origin` is logged, to say
    where the rows came from.
    """
    try:
        with writing(actor) as policy:
            policy.require_admin()
            tables.invalidate_cache()
            label = parsers.check({"label": _label}, {"label": label})["label"]
            _require_names(name, list(fields))
            key = made_names.key_name(fields)
            typed = {n: replace(s, type=s.type or FieldType.TEXT) for n, s in fields.items()}
            columns = [_definition(name, key, *pair) for pair in typed.items()]
            made_structure.create(name, key, columns, rows)
            Target.create(name=name)
            stored = TargetSetup.create(
                target=name,
                source=name,
                label=label,
                made=True,
                known=[key, *fields],
                fields={field: settings.as_json() for field, settings in typed.items()},
                field_order=list(fields),
                **setup or {},
            )
            new = log.without_empty({"name": name, "label": label, "fields": list(fields) or None})
            log.row_event(TableEvent.MADE, stored, actor=actor, new=new | (origin or {}))
    finally:
        tables.invalidate_cache()
    return tables.get(name)


def define(
    name: str | None, label: str | None, fields: Sequence[Mapping[str, Any]], *, actor: Actor
) -> Table:
    """Make an empty table from settings as they were sent. A name can follow from a label."""
    with writing(actor) as policy:
        policy.require_admin()
        made_names.require_room(len(fields))
        if parsers.is_blank(name) and not parsers.is_blank(label):
            name = made_names.table_name(str(label))
        made_names.require_free_table_name(name := name or "")
        return create(name, label, _parse_fields(name, fields), actor=actor)


def archive(target: str, *, actor: Actor) -> None:
    """Remove a made table from use. Its records, history, rights and name stay."""
    with table_fields.changing(target, actor) as table:
        if not table.setup.made:
            raise Conflict(
                _("Only a table that was made in Steward can be removed. Switch this one off.")
            )
        if table.setup.archived:
            raise Conflict(_("This table has been removed."))
        referring = table_fields.referring_to(table)
        if used := [f"{other.label} · {c.label}" for other, c in referring if other is not table]:
            raise Conflict(
                _(
                    "These fields refer to the table: %(fields)s. Remove them first.",
                    fields=", ".join(used),
                )
            )
        setup = table_fields.save_setup(table, archived=True)
        log.row_event(TableEvent.ARCHIVED, setup, actor=actor, old={"name": target})


def restore(target: str, *, actor: Actor) -> Table:
    with table_fields.changing(target, actor) as table:
        if not table.setup.archived:
            raise Conflict(_("This table has not been removed."))
        setup = table_fields.save_setup(table, archived=False)
        for column in table.columns.values():
            table_fields.require_target_there(column)
        log.row_event(TableEvent.RESTORED, setup, actor=actor, new={"name": target})
    return tables.get(target)


def _label(raw: object) -> str | None:
    return None if parsers.is_blank(raw) else parsers.text(raw, longest=LONGEST_LABEL)


def _require_names(table: str, fields: list[str]) -> None:
    made_names.require_free_table_name(table)
    made_names.require_room(len(fields))
    for place, name in enumerate(fields):
        if problem := made_names.field_problem(name, fields[:place]):
            raise Invalid.at({f"fields.{place}.name": problem})


def _definition(table: str, key: str, name: str, settings: FieldSettings) -> Definition:
    if settings.target == table:
        column = made_structure.definition(name, settings)
        return replace(column, kind=ColumnKind.INTEGER, parent=(table, key))
    parent = tables.find(settings.target) if settings.target else None
    if settings.type is FieldType.REFERENCE and parent is None:
        raise Invalid.at({name: _("There is no such table.")})
    return made_structure.definition(name, settings, parent)


def _parse_fields(table: str, given: Sequence[Mapping[str, Any]]) -> dict[str, FieldSettings]:
    fields: dict[str, FieldSettings] = {}
    named = [raw["name"] for raw in given if isinstance(raw.get("name"), str)]
    causes: dict[str, str] = {}
    for place, raw in enumerate(given):
        is_own = raw.get("target") == table
        present = FieldSettings(type=FieldType.REFERENCE, target=table) if is_own else None
        try:
            taken = [*fields, *named] if parsers.is_blank(raw.get("name")) else fields
            name, settings = (
                table_fields.name_for(raw, taken),
                field_definitions.parse(raw, present),
            )
        except Invalid as refusal:
            causes |= {f"fields.{place}.{at}": cause for at, cause in refusal.fields.items()}
        else:
            fields[name] = replace(settings, by=raw.get("by") or None) if is_own else settings
    unique = [name for name, settings in fields.items() if settings.unique]
    for place, settings in enumerate(() if causes else fields.values()):
        if settings.target == table and settings.by not in (None, *unique):
            causes[f"fields.{place}.by"] = _(
                "Name a unique field of %(table)s: %(names)s.",
                table=table,
                names=", ".join(unique) or "–",
            )
    if causes:
        raise Invalid.at(causes)
    return fields
