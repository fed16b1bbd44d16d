"""The governed tables, built in and adopted, as they are set up now.

They are built once for all threads. Each request, write and round of the worker asks with a query
or two whether a setup or the database's structure has changed, so nothing needs a restart.
"""

from __future__ import annotations

import threading
from typing import Any, NamedTuple, overload

from portal.core.errors import SetupError
from portal.core.i18n import lazy_gettext as _
from portal.models import CONTRIBUTIONS, Level, Record, Target, Values, database, labels
from portal.models.table_setups import TargetSetup
from portal.policy import scopes, transaction
from portal.policy.policy import Policy
from portal.records import adopted, format_detection, schema
from portal.records.adopted import AdoptedTable, VanishedTable
from portal.records.schema import Shape
from portal.records.table import Table

__all__ = ["Table"]


class _Built(NamedTuple):
    database: object
    stamp: object
    tables: dict[str, Table]


class _Asked(threading.local):
    built: _Built | None = None
    operation: str | None = None


_latest = _Built(None, None, {})
_asked = _Asked()


def look_again() -> None:
    """Have the next look-up in this thread ask whether anything has changed."""
    _asked.built = None


def every(*, in_use: bool = True) -> list[Table]:
    """The tables. Without `in_use`, also those that are switched off or have vanished."""
    return [table for table in _family().values() if table.in_use or not in_use]


def known(name: str) -> Table | None:
    return _family().get(name)


def find(name: str) -> Table | None:
    table = known(name)
    return table if table and table.in_use else None


def get(name: str) -> Table:
    """A table for reading history by, whether it is in use or not."""
    if (table := known(name)) is None:
        raise scopes.not_found()
    return table


def open_to(policy: Policy, name: str) -> Table:
    """A table of which the actor may see something. Any other is as if it were not there."""
    if not policy.holds_anywhere(Level.VIEWER, name) or (table := find(name)) is None:
        raise scopes.not_found()
    return table


@overload
def shown(target: str, record: Values) -> Values: ...
@overload
def shown(target: str, record: Values | None) -> Values | None: ...
def shown(target: str, record: Values | None) -> Values | None:
    """Logged or proposed values without those of hidden columns."""
    if record and (table := known(target)) and table.hidden:
        return {name: value for name, value in record.items() if name not in table.hidden}
    return record


def hiding() -> list[str]:
    """The targets with hidden columns, whose logged values must not be searched."""
    return [name for name, table in _family().items() if table.hidden]


def check_models() -> None:
    """Raise SetupError unless each `Record` has a target of its own in the database."""
    with database.connection_context():
        free = set(Target.select(Target.name).scalars()) - {CONTRIBUTIONS}
    for model in Record.__subclasses__():
        if (name := getattr(model, "target_name", None)) not in free:
            raise SetupError(
                f"{model.__module__}.{model.__name__} needs a target_name of its own, "
                "which a migration inserts into steward_target."
            )
        free.remove(name)


def _family() -> dict[str, Table]:
    global _latest
    built, operation = _asked.built, transaction.present_operation() or _asked.operation
    if built is None or built.database is not database.obj or operation != _asked.operation:
        rows = database.execute_sql("SELECT source, * FROM steward_target_setup ORDER BY target_id")
        setups = rows.fetchall()
        sources = [each[0] for each in setups if each[0]]
        stamp = (setups, sources and schema.version(sources))
        built = _latest
        if built.database is not database.obj or built.stamp != stamp:
            built = _latest = _Built(database.obj, stamp, _build(is_plain=not setups))
        _asked.built, _asked.operation = built, operation
        format_detection.forget()
    return built.tables


def _build(*, is_plain: bool) -> dict[str, Table]:
    stored: Any = () if is_plain else TargetSetup.select().order_by(TargetSetup.target)
    setups = {setup.target_id: setup for setup in stored}
    family: dict[str, Table] = {}
    for model in Record.__subclasses__():
        setup = setups.get(model.target_name) or TargetSetup(target=model.target_name)
        family[model.target_name] = Table.of(model, setup, family)

    shapes = {name: schema.shape_of(each.source) for name, each in setups.items() if each.source}
    sound = {name: shape for name, shape in shapes.items() if not adopted.obstacle(shape)}
    for name, shape in shapes.items():
        if name in sound:
            family[name] = AdoptedTable(setups[name], family, shape, _parents(shape, sound))
        else:
            family[name] = VanishedTable(setups[name], family, adopted.obstacle(shape))

    for name in Target.select(Target.name).where(Target.name != CONTRIBUTIONS).scalars():
        if name not in family:
            why = _("The package that brought it is not installed.")
            family[name] = VanishedTable(setups.get(name) or TargetSetup(target=name), family, why)
    return family


def _parents(shape: Shape, shapes: dict[str, Shape]) -> dict[str, str]:
    """The columns that hold the key of a record of another target. SQLite's names have no case."""
    by_table = {each.name.lower(): name for name, each in shapes.items()}
    by_table |= {each.name: name for name, each in shapes.items()}
    parents = {}
    for link in shape.links:
        target = by_table.get(link.parent) or by_table.get(link.parent.lower())
        if target and len(link.columns) == 1:
            key = [name.lower() for name in shapes[target].key]
            if len(key) == 1 and [name.lower() for name in link.to] in ([], key):
                parents[link.columns[0]] = target
    return parents


def _label_of(name: str) -> str | None:
    return table.label if (table := known(name)) else None


labels.target_resolvers.append(_label_of)
