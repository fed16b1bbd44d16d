"""Finding the old values that a table no longer takes, so that the others can return."""

from portal.core.errors import Conflict, Invalid, Refusal
from portal.db.columns import ColumnKind
from portal.models import Values
from portal.moderation.restore_plan import Cause
from portal.records import constraint_errors
from portal.records.retypes import Unconverted
from portal.records.tables import Table


def blocked_fields(table: Table, key: str, old: Values, *, dry_run: bool) -> dict[str, str]:
    """The fields that must be left out for the record to take the rest of `old`, with the cause.

    Only `dry_run` asks an adopted table's constraints and triggers, and it needs a transaction.
    """
    writable = table.writable(new=False)
    blocked = {name: Cause.READ_ONLY for name in old if name not in writable}
    blocked |= dict.fromkeys(dangling(table, old), Cause.DELETED)
    blocked |= dict.fromkeys(unconverted(old), Cause.TYPE)
    wanted = {name: value for name, value in old.items() if name not in blocked}

    def refusal_of(values: Values) -> Refusal | None:
        return _refusal(table, key, values, dry_run=dry_run) if values else None

    # Start from all of them: a rule over two columns may take both values and neither alone.
    accepted = dict(wanted)
    while refusal := refusal_of(accepted):
        named = [name for name in getattr(refusal, "fields", ()) if name in accepted]
        alone = ([name] for name in accepted if not refusal_of(_without(accepted, [name])))
        accepted = _without(accepted, named or next(alone, list(accepted)))
    for name, value in _without(wanted, list(accepted)).items():
        if not refusal_of(with_it := accepted | {name: value}):
            accepted = with_it
        elif _is_unique(table, name) and _refusal(table, key, with_it, dry_run=False):
            blocked[name] = Cause.TAKEN
        else:
            blocked[name] = Cause.RULE
    return {name: blocked[name].value for name in old if name in blocked}


def dangling(table: Table, values: Values) -> list[str]:
    """The references among the values whose record is gone."""
    return [
        name
        for name, value in values.items()
        if value is not None
        and (column := table.columns[name]).kind is ColumnKind.REFERENCE
        and column.has_foreign_key
        and not table.referenced(column).present([value])
    ]


def unconverted(values: Values) -> list[str]:
    """The fields that have since got a type which cannot hold these values."""
    return [name for name, value in values.items() if isinstance(value, Unconverted)]


def _refusal(table: Table, key: str, values: Values, *, dry_run: bool) -> Refusal | None:
    try:
        table.check(key, values)
        if dry_run:
            table.dry_run(key, values)
    except constraint_errors.TransactionAborted:
        raise
    except (Conflict, Invalid) as refusal:
        return refusal
    return None


def _is_unique(table: Table, name: str) -> bool:
    return any(table.columns[name] in group for group in table.indexed_uniques)


def _without(values: Values, names: list[str]) -> Values:
    return {name: value for name, value in values.items() if name not in names}
