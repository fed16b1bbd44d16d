"""Adding, changing, reordering, removing and restoring the fields of a table.

Settings can be changed on every table, and the structure only on one that Steward has made.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from portal.audit import log
from portal.core import parsers, signals
from portal.core.errors import Conflict, Invalid, NotFound
from portal.core.i18n import _, ngettext
from portal.db.columns import Column, ColumnKind
from portal.db.field_settings import FieldSettings
from portal.models import Values
from portal.models.table_setups import TableEvent, TargetSetup
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import (
    field_definitions,
    field_rules,
    made_names,
    made_structure,
    retypes,
    tables,
)
from portal.records.conversions import Converter
from portal.records.made import MadeTable
from portal.records.made_sql import Definition
from portal.records.misfits import Misfits
from portal.records.retyping import Retyping
from portal.records.tables import Table

LISTED = 50
NAMED_IN_A_REFUSAL = 3
TYPING = ("type", "target", "decimals", "many_digits")

Raw = Mapping[str, Any]


def add(target: str, raw: Raw, *, actor: Actor) -> Column:
    """Add an empty field to a made table. It needs a `name` or a `label`."""
    with changing(target, actor) as found:
        table = require_made(found)
        made_names.require_room(len(table.all_columns))  # the key is among them, the new one not
        settings = field_definitions.parse(raw, table=table)
        name = name_for(raw, table.all_columns)
        wanted = _definition(name, settings)
        present = made_structure.add_column(table.shape.name, wanted)
        made_structure.constrain(table.shape.name, present, wanted)
        setup = _store(table, name, settings, known=[*table.setup.known, name])
        _log(TableEvent.FIELD_ADDED, setup, name, actor, new=_logged(settings))
    return tables.get(target).all_columns[name]


def name_for(raw: Raw, taken: Iterable[str]) -> str:
    """The name that a new field is given, or else one made of its label. Raises Invalid."""
    name, label = raw.get("name"), raw.get("label")
    if parsers.is_blank(name):
        if parsers.is_blank(label):
            raise Invalid.at({"label": _("Give the field a name or a label.")})
        return made_names.field_name(str(label), taken)
    if problem := made_names.field_problem(str(name), taken):
        raise Invalid.at({"name": problem})
    return str(name)


def change(target: str, name: str, raw: Raw, *, actor: Actor) -> Column:
    """Change some of a field's settings. A stored value that breaks a new rule stays.

    Raises Invalid at `type` unless all values fit a new type without loss.
    """
    with changing(target, actor) as table:
        column = _in_use(table, name)
        before, after = column.settings, _parse(table, column, raw)
        if column.unique and not after.unique:
            _require_not_naming(table, name)
        converter = None
        if isinstance(table, MadeTable):
            after, converter = _alter(table, column, after)
        elif _is_retyped(column, after):
            _require_fit(_type_misfits(table, name, after, NAMED_IN_A_REFUSAL))
        if after != before:
            setup = _store(table, name, after)
            if converter:
                retypes.store(setup, name, converter, actor=actor)
            old, new = _differences(column, tables.get(target).all_columns[name])
            _log(TableEvent.FIELD_CHANGED, setup, name, actor, old=old, new=new)
        if after.pattern and after.pattern != before.pattern:
            table = tables.get(target)
            field_rules.breaches(table, table.all_columns[name], 0)  # refuses one that is too slow
    return tables.get(target).all_columns[name]


def preview(policy: Policy, target: str, name: str, raw: Raw, limit: int = LISTED) -> Misfits:
    """The values for which `change` would refuse a new type. Raises Invalid for bad settings."""
    policy.require_admin()
    table = tables.get(target)
    column = _in_use(table, name)
    after = _parse(table, column, raw)
    if not _is_retyped(column, after):
        return Misfits(0, [])
    if isinstance(table, MadeTable):
        return Retyping(table, name, after, limit).misfits
    return _type_misfits(table, name, after, limit)


def breaches(policy: Policy, target: str, name: str, limit: int = LISTED) -> Misfits:
    """The stored values that break a field's rules, for mending."""
    policy.require_admin()
    table = tables.get(target)
    return field_rules.breaches(table, _in_use(table, name), limit)


def remove(target: str, name: str, *, actor: Actor) -> None:
    """Archive a field of a made table. Its values and its history stay, and so does its name."""
    with changing(target, actor) as found:
        column, table = _in_use(found, name), require_made(found)
        if list(table.columns) == [name]:
            raise Conflict(_("This is the table's last field. Remove the table instead."))
        _require_not_naming(table, name)
        setup = _set_archived(table, column, archived=True)
        _log(TableEvent.FIELD_REMOVED, setup, name, actor, old=_logged(column.settings))


def restore(target: str, name: str, *, actor: Actor) -> Column:
    """Bring a removed field back. Records that were added meanwhile have no value in it."""
    with changing(target, actor) as found:
        column, table = _find(found, name), require_made(found)
        if not column.settings.archived:
            raise Conflict(_("This field has not been removed."))
        require_target_there(column)
        setup = _set_archived(table, column, archived=False)
        _log(TableEvent.FIELD_RESTORED, setup, name, actor, new=_logged(column.settings))
    return tables.get(target).all_columns[name]


def removed(policy: Policy, target: str) -> list[Column]:
    policy.require_admin()
    return [c for c in tables.get(target).all_columns.values() if c.settings.archived]


def reorder(target: str, names: Sequence[str], *, actor: Actor) -> None:
    """Put these fields first, in this order. The others follow as they were."""
    with changing(target, actor) as table:
        before = list(_fields(table))
        if unknown := [name for name in names if name not in before]:
            shown = parsers.UNSTORABLE.sub("?", unknown[0][:200])
            raise Invalid.at({"names": _("There is no column %(name)s.", name=shown)})
        if len(set(names)) < len(names):
            raise Invalid.at({"names": _("Name each field only once.")})
        # A removed field that is not named keeps its place, to come back to.
        resting = {n for n in before if n not in names and table.all_columns[n].settings.archived}
        moved = iter([*names, *(n for n in before if n not in names and n not in resting)])
        after = [name if name in resting else next(moved) for name in before]
        setup = save_setup(table, field_order=after)
        log.row_change(setup, {"field_order": before}, {"field_order": after}, actor=actor)


@contextlib.contextmanager
def changing(target: str, actor: Actor) -> Iterator[Table]:
    """An administrator's write to a table's definition, after which submissions are checked."""
    try:
        with writing(actor) as policy:
            policy.require_admin()
            tables.invalidate_cache()
            yield tables.get(target)
            signals.target_changed.send(target, changed={"setup"})
    finally:
        tables.invalidate_cache()


def save_setup(table: Table, **values: Any) -> TargetSetup:
    """Inside a write: change a table's setup, of which a built-in one may have no row yet."""
    if not TargetSetup.update(**values).where(TargetSetup.target == table.name).execute():
        TargetSetup.create(target=table.name, **values)
    tables.invalidate_cache()
    return TargetSetup.get_by_id(table.name)


def require_made(table: Table) -> MadeTable:
    if not isinstance(table, MadeTable):
        raise Conflict(
            _(
                "Steward changes the structure only of tables that it has made. "
                "In this one you can change a field's settings, or hide it."
            )
        )
    return table


def require_target_there(column: Column) -> None:
    if column.settings.target and (other := tables.get(column.settings.target)).setup.archived:
        raise Conflict(
            _(
                "%(field)s refers to the removed table %(table)s. Restore that first.",
                field=column.label,
                table=other.label,
            )
        )


def referring_to(table: Table) -> Iterator[tuple[Table, Column]]:
    """The fields, neither removed nor in a removed table, that are set to refer to this one."""
    for other in table.registry.values():
        for column in () if other.setup.archived else other.all_columns.values():
            is_live = column.kind is ColumnKind.REFERENCE and not column.settings.archived
            if is_live and column.refers_to == table.name:
                yield other, column


def _fields(table: Table) -> dict[str, Column]:
    """Also the hidden and removed ones, but not a made table's key."""
    generated = table.key_columns if table.made else ()
    return {name: column for name, column in table.all_columns.items() if column not in generated}


def _find(table: Table, name: str) -> Column:
    if (column := _fields(table).get(name)) is None:
        raise NotFound(_("There is no such field."))
    return column


def _in_use(table: Table, name: str) -> Column:
    if (column := _find(table, name)).settings.archived:
        raise NotFound(_("This field has been removed."))
    return column


def _parse(table: Table, column: Column, raw: Raw) -> FieldSettings:
    if raw.get("name", column.name) != column.name:
        raise Invalid.at({"name": _("A field keeps its name. Change its label instead.")})
    present = column.settings
    if table.made and not present.type:  # another program has added the column
        present = replace(present, type=column.type, required=column.required)
    return field_definitions.parse(raw, present, table=table, column=column)


def _is_retyped(column: Column, after: FieldSettings) -> bool:
    before = replace(column.settings, type=column.type)
    after = replace(after, type=after.type or column.type)
    return any(getattr(before, name) != getattr(after, name) for name in TYPING)


def _alter(
    table: MadeTable, column: Column, after: FieldSettings
) -> tuple[FieldSettings, Converter | None]:
    """Bring a column in line with new settings. Returns these, and what converted its values."""
    name, converter = column.name, None
    present = table.made_column(name).definition
    if _is_retyped(column, after):
        made_structure.lock(table.shape.name)
        retyping = Retyping(table, name, after, NAMED_IN_A_REFUSAL)
        _require_fit(retyping.misfits)
        after = retyping.settings
        present = retyping.apply(_definition(name, after))
        converter = retyping.converter if retyping.changes_meaning else None
    made_structure.constrain(table.shape.name, present, made_structure.definition(name, after))
    return after, converter


def _type_misfits(table: Table, name: str, after: FieldSettings, limit: int) -> Misfits:
    typing = FieldSettings(
        type=after.type, choices=after.choices, target=after.target, zone=after.zone
    )
    column: Any = table.column_with(name, typing)
    return field_rules.breaches(table, replace(column, degrees=None), limit)


def _require_fit(misfits: Misfits) -> None:
    if misfits.total:
        why = ngettext(
            "%(num)d value does not fit, so nothing was changed.",
            "%(num)d values do not fit, so nothing was changed.",
            misfits.total,
        )
        first = (f"“{str(m.value)[:50]}” ({m.title}): {m.cause}" for m in misfits.first)
        raise Invalid.at({"type": " ".join([why, *first])})


def _require_not_naming(table: Table, name: str) -> None:
    for other, column in referring_to(table):
        if column.settings.by == name:
            raise Conflict(
                _(
                    "%(field)s in %(table)s names records by this field. Change that first.",
                    field=column.label,
                    table=other.label,
                )
            )


def _definition(name: str, settings: FieldSettings) -> Definition:
    parent = tables.get(settings.target) if settings.target else None
    return made_structure.definition(name, settings, parent)


def _set_archived(table: MadeTable, column: Column, *, archived: bool) -> TargetSetup:
    """A removed field has no NOT NULL or unique index, which would block what nobody can mend."""
    settings = replace(column.settings, archived=archived)
    wanted = made_structure.definition(column.name, settings)
    made_structure.constrain(table.shape.name, table.made_column(column.name).definition, wanted)
    return _store(table, column.name, settings)


def _store(table: Table, name: str, settings: FieldSettings, **more: Any) -> TargetSetup:
    return save_setup(table, fields=table.setup.fields | {name: settings.as_json()}, **more)


def _logged(settings: FieldSettings) -> Values:
    values = replace(settings, archived=False).as_json()
    if settings.choices:
        values["choices"] = [f"{v} ({label})" if label else v for v, label in settings.choices]
    return values


def _differences(before: Column, after: Column) -> tuple[Values, Values]:
    old, new = (_logged(replace(c.settings, type=c.type)) for c in (before, after))
    return log.differences(log.pick(old, old | new), log.pick(new, old | new))


def _log(event: TableEvent, setup: TargetSetup, name: str, actor: Actor, **sides: Any) -> None:
    table = tables.get(setup.target_id)
    title = f"{table.label} · {table.all_columns[name].label}"
    log.row_event(event, setup, actor=actor, field=name, title=title, **sides)
