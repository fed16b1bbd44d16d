"""Writing to an adopted table, and turning constraint violations into errors at their fields."""

import contextlib
from collections.abc import Iterator, Set
from typing import Any

import peewee

from portal.core.errors import Conflict, Invalid, Refusal
from portal.core.i18n import _
from portal.db import storage
from portal.models import Values, database
from portal.records.schema import Shape, names_in

NOT_NULL, REFERENCE, UNIQUE, CHECK = "23502", "23503", "23505", "23514"
SQLITE_STATES = {"NOT NULL": NOT_NULL, "FOREIGN KEY": REFERENCE, "UNIQUE": UNIQUE, "CHECK": CHECK}


@contextlib.contextmanager
def writing(shape: Shape, hidden: Set[str], new: Values, *, keep: bool = True) -> Iterator[None]:
    """A savepoint around writes to a table. Without `keep` they are rolled back."""
    is_sqlite = storage.is_sqlite()
    database.execute_sql("SAVEPOINT steward_guard")
    if is_sqlite:
        # As in other applications: a trigger that stamps its own row must not fire itself.
        database.execute_sql("PRAGMA recursive_triggers = 0")
    try:
        yield
        if not is_sqlite:
            database.execute_sql("SET CONSTRAINTS ALL IMMEDIATE")
    except peewee.DatabaseError as error:
        if is_outage(error):
            raise
        _roll_back()
        raise _to_refusal(shape, hidden, new, error) from None
    except Refusal:
        _roll_back()
        raise
    else:
        if keep:
            database.execute_sql("RELEASE steward_guard")
        else:
            _roll_back()
    finally:
        if is_sqlite:
            database.execute_sql("PRAGMA recursive_triggers = 1")


class TransactionAborted(Conflict):
    """A trigger has rolled the whole transaction back, so the write cannot go on."""


@contextlib.contextmanager
def attempt() -> Iterator[list[Conflict | Invalid]]:
    """Part of a write that may be refused while the rest goes on. The list gets the refusal."""
    refusals: list[Conflict | Invalid] = []
    database.execute_sql("SAVEPOINT steward_attempt")
    try:
        yield refusals
    except TransactionAborted:
        raise  # the savepoint has gone with the transaction
    except (Conflict, Invalid) as refusal:
        database.execute_sql("ROLLBACK TO steward_attempt")
        refusals.append(refusal)
    database.execute_sql("RELEASE steward_attempt")


def _roll_back() -> None:
    if storage.is_sqlite() and not database.connection().in_transaction:
        # RAISE(ROLLBACK) has ended it. Begin another, for the frames around this one to end.
        database.execute_sql("BEGIN IMMEDIATE")
        raise TransactionAborted(_("A trigger of the database refuses this. Nothing was stored."))
    database.execute_sql("ROLLBACK TO steward_guard")
    database.execute_sql("RELEASE steward_guard")


def is_outage(error: Any) -> bool:
    """Whether the database is busy, full or unreachable, rather than refusing the data."""
    name = getattr(getattr(error, "orig", None), "sqlite_errorname", None)
    return isinstance(error, peewee.OperationalError) and name != "SQLITE_ERROR"


def _to_refusal(shape: Shape, hidden: Set[str], new: Values, error: Any) -> Refusal:
    state, rule, names, message = _parse_error(shape, error.orig)
    mentioned = names_in(message, shape.names)
    if state == REFERENCE and not names:
        names = tuple(n for link in shape.links for n in link.columns if n in new)
    names = names or mentioned
    if hidden & {*names, *mentioned}:
        return hidden_field_error()

    causes = {
        NOT_NULL: _("This is required."),
        REFERENCE: _("There is no such record."),
        UNIQUE: _("Another record already has this value."),
        CHECK: _("This breaks the table's rule “%(rule)s”.", rule=rule),
    }
    cause = causes[state] if state in causes and rule else _refused(message)
    fields = [name for name in names if name in new] or list(names)
    if not fields and len(new) == 1:
        fields = list(new)
    return Invalid.at(dict.fromkeys(fields, cause)) if fields else Conflict(_refused(message))


def hidden_field_error() -> Conflict:
    return Conflict(_("The database refuses this over a hidden field. Ask an administrator."))


def _refused(message: str) -> str:
    return _("The database refuses this: %(why)s", why=message)


def _parse_error(shape: Shape, error: Any) -> tuple[str, str, tuple[str, ...], str]:
    """The kind of rule that was broken, its name, its columns and the database's own words."""
    if not storage.is_sqlite():
        found = error.diag
        rule = found.constraint_name or found.column_name or ""
        names = (rule,) if rule == found.column_name else shape.rules.get(rule, ())
        return error.sqlstate, rule, names, found.message_primary or str(error)
    kind, _failed, rule = str(error).partition(" constraint failed")
    rule = rule.removeprefix(": ").replace(f"{shape.name}.", "")
    names = shape.rules.get(rule) or names_in(rule, shape.names)
    return SQLITE_STATES.get(kind, ""), rule or kind, names, str(error)
