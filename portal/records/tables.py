"""The governed tables, built in and adopted, as they are set up now.

They are built once for all threads. Each request, write and round of the worker asks with a query
or two whether a setup or the database's structure has changed, so nothing needs a restart.
"""

import threading
from typing import Any, NamedTuple, overload

from portal.core.errors import SetupError
from portal.core.i18n import lazy_gettext as _
from portal.models import CONTRIBUTIONS, Level, Record, Target, Values, database, labels
from portal.models.moderation import Submission, value_readers
from portal.models.table_setups import TargetSetup
from portal.policy import scopes, transaction
from portal.policy.policy import Policy
from portal.records import adopted, format_detection, made, schema
from portal.records.adopted import AdoptedTable, VanishedTable
from portal.records.made import MadeTable
from portal.records.schema import Shape
from portal.records.table import Table

__all__ = ["Table"]


class _Snapshot(NamedTuple):
    database: object
    stamp: object
    tables: dict[str, Table]


class _ThreadCache(threading.local):
    built: _Snapshot | None = None
    operation: str | None = None


_latest = _Snapshot(None, None, {})
_cache = _ThreadCache()


def invalidate_cache() -> None:
    """Make this thread's next look-up check whether a setup or the schema has changed."""
    _cache.built = None


def all_tables(*, in_use: bool = True) -> list[Table]:
    """The tables. Without `in_use`, also those that are switched off or have vanished."""
    return [table for table in _load_tables().values() if table.in_use or not in_use]


def find_any(name: str) -> Table | None:
    return _load_tables().get(name)


def find(name: str) -> Table | None:
    table = find_any(name)
    return table if table and table.in_use else None


def get(name: str) -> Table:
    """A table, whether it is in use or not, as for reading history. Raises NotFound."""
    if (table := find_any(name)) is None:
        raise scopes.not_found()
    return table


def get_visible(policy: Policy, name: str) -> Table:
    """A table in use of which the actor may see something. Raises NotFound for any other."""
    if not policy.holds_anywhere(Level.VIEWER, name) or (table := find(name)) is None:
        raise scopes.not_found()
    return table


@overload
def without_hidden(target: str, record: Values) -> Values: ...
@overload
def without_hidden(target: str, record: Values | None) -> Values | None: ...
def without_hidden(target: str, record: Values | None) -> Values | None:
    """Logged or proposed values without those of hidden columns."""
    if record and (table := find_any(target)) and table.hidden:
        return {name: value for name, value in record.items() if name not in table.hidden}
    return record


def with_hidden_columns() -> list[str]:
    """The targets with hidden columns, whose logged values must not be searched."""
    return [name for name, table in _load_tables().items() if table.hidden]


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


def _load_tables() -> dict[str, Table]:
    global _latest
    built, operation = _cache.built, transaction.current_operation() or _cache.operation
    if built is None or built.database is not database.obj or operation != _cache.operation:
        rows = database.execute_sql("SELECT source, * FROM steward_target_setup ORDER BY target_id")
        setups = rows.fetchall()
        sources = [row[0] for row in setups if row[0]]
        stamp = (setups, sources and schema.version(sources))
        built = _latest
        if built.database is not database.obj or built.stamp != stamp:
            built = _latest = _Snapshot(database.obj, stamp, _build(is_plain=not setups))
        _cache.built, _cache.operation = built, operation
        format_detection.clear_cache()
    return built.tables


def _build(*, is_plain: bool) -> dict[str, Table]:
    stored: Any = () if is_plain else TargetSetup.select().order_by(TargetSetup.target)
    setups = {setup.target_id: setup for setup in stored}
    registry: dict[str, Table] = {}
    for model in Record.__subclasses__():
        setup = setups.get(model.target_name) or TargetSetup(target=model.target_name)
        registry[model.target_name] = Table.from_model(model, setup, registry)

    shapes = {name: schema.shape_of(setup.source) for name, setup in setups.items() if setup.source}
    sound = {name: shape for name, shape in shapes.items() if not adopted.obstacle(shape)}
    for name, shape in shapes.items():
        if name in sound:
            kind = MadeTable if setups[name].made else AdoptedTable
            registry[name] = kind(setups[name], registry, shape, _parents(shape, sound))
        else:
            registry[name] = VanishedTable(setups[name], registry, adopted.obstacle(shape))

    for name in Target.select(Target.name).where(Target.name != CONTRIBUTIONS).scalars():
        if name not in registry:
            why = _("The package that brought it is not installed.")
            setup = setups.get(name) or TargetSetup(target=name)
            registry[name] = VanishedTable(setup, registry, why)
    return registry


def _parents(shape: Shape, shapes: dict[str, Shape]) -> dict[str, str]:
    """The columns that hold the key of a record of another target. SQLite ignores case."""
    by_table = {other.name.lower(): name for name, other in shapes.items()}
    by_table |= {other.name: name for name, other in shapes.items()}
    parents = {}
    for link in shape.links:
        target = by_table.get(link.parent) or by_table.get(link.parent.lower())
        if target and len(link.columns) == 1:
            key = [name.lower() for name in shapes[target].key]
            if len(key) == 1 and [name.lower() for name in link.to] in ([], key):
                parents[link.columns[0]] = target
    return parents


def _label_of(name: str) -> str | None:
    return table.label if (table := find_any(name)) else None


def _in_present_types(submission: Submission, values: Values) -> Values:
    table, entry = find_any(submission.target_id), submission.entry
    return made.in_present_types(table, entry, values) if entry else values


labels.target_resolvers.append(_label_of)
value_readers.append(_in_present_types)
