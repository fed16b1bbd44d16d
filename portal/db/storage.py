"""Opening and migrating the database, and the few things that differ between the two kinds."""

import contextlib
import logging
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import peewee
from playhouse.migrations import Runner

import portal.migrations
from portal.core import config, database_urls, registry
from portal.core.errors import SetupError
from portal.db import number_text, pools
from portal.models import database

WAIT_SECONDS = pools.WAIT_SECONDS

WRITE_LOCK = 0x5354_4557_4152_44  # "STEWARD", as PostgreSQL's advisory lock

UNAVAILABLE = (peewee.OperationalError, peewee.InterfaceError)
"""What peewee raises when the database is away, full or busy."""

logger = logging.getLogger(__name__)


def start(settings: config.Config) -> list[str]:
    """Open the database for this process and bring it up to date. Returns the steps applied."""
    stop()
    config.use(settings)
    database.initialize(connect(settings.database_url, "STEWARD_DATABASE_URL"))
    try:
        with database.connection_context():
            return migrate(database.obj)
    except (peewee.DatabaseError, peewee.InterfaceError) as error:
        raise SetupError(f"STEWARD_DATABASE_URL: cannot use the database: {error}") from None


def stop() -> None:
    """Close every connection. A later query opens a new one."""
    if database.obj is not None:
        database.close_all()


def is_sqlite(db: Any = None) -> bool:
    return isinstance(db or database.obj, peewee.SqliteDatabase)


def unindexed(condition: Any) -> Any:
    """Keep SQLite, which has no statistics, from using an index for a condition."""
    return peewee.Expression(condition, "=", peewee.SQL("1")) if is_sqlite() else condition


def prefer_index(condition: Any) -> Any:
    """Make SQLite prefer the index of this condition to others."""
    return peewee.fn.likelihood(condition, peewee.SQL("0.01")) if is_sqlite() else condition


def indexed_in(field: Any, subquery: Any) -> Any:
    """`field << subquery` through the field's index, where PostgreSQL would scan and hash."""
    if is_sqlite():
        return field << subquery
    return field == peewee.NodeList([peewee.SQL("ANY(ARRAY"), subquery, peewee.SQL(")")], "")


@contextlib.contextmanager
def write_transaction(db: Any = None) -> Iterator[None]:
    """A transaction that no other write overlaps, on either database.

    The log's seal is a chain, so writes must be serialized anyway. Locking first means that
    whatever a rule has read still holds when it writes, and that no two writes can deadlock.
    """
    db = db or database.obj
    with db.atomic():
        if not is_sqlite(db):  # SQLite's BEGIN IMMEDIATE has taken the lock already
            db.execute_sql("SELECT pg_advisory_xact_lock(%s)", (WRITE_LOCK,))
        yield


@contextlib.contextmanager
def unsynced_transaction() -> Iterator[None]:
    """A transaction that does not wait for the disk, for data that may be lost in a power cut."""
    if not is_sqlite():
        with database.atomic():
            database.execute_sql("SET LOCAL synchronous_commit = off")
            yield
        return
    database.pragma("synchronous", "normal")
    try:
        with database.atomic():
            yield
    finally:
        database.pragma("synchronous", "full")


@contextlib.contextmanager
def snapshot() -> Iterator[None]:
    """Read the database as it is at one moment, without holding up those who write."""
    options = {"lock_type": "DEFERRED"} if is_sqlite() else {"isolation_level": "REPEATABLE READ"}
    with database.atomic(**options):
        lift_time_limits(database.obj)
        yield


def lift_time_limits(db: Any) -> None:
    """Let the open transaction take as long as it needs, whatever limits the server has set."""
    if not is_sqlite(db):
        db.execute_sql(
            "SELECT set_config(name, '0', true) FROM pg_settings WHERE name IN "
            "('statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout')"
        )


def connect(url: str, name: str) -> Any:
    """Open a database and try it. Raises SetupError, beginning with `name`, if it is unusable."""
    try:
        db = open_database(database_urls.check(url))
        db.connect()
    except (SetupError, ValueError) as error:
        raise SetupError(f"{name}: {error}") from None
    except (peewee.DatabaseError, peewee.InterfaceError) as error:
        place = f" {db.database}" if is_sqlite(db) else ""
        db.close_all()
        raise SetupError(f"{name}: cannot use the database{place}: {error}") from None
    if not is_sqlite(db) and (problem := db.why_unsupported()):
        if not db.execute_sql("SELECT to_regclass('steward_user')").fetchone()[0]:
            db.close_all()
            raise SetupError(f"{name}: {problem}")
        logger.warning("%s: %s", name, problem)  # a portal that is there already must open
    return db


def open_database(url: str) -> Any:
    if not url.startswith(database_urls.SQLITE):
        return pools.PostgresqlPool(url)
    db = pools.SqlitePool(url.removeprefix(database_urls.SQLITE))
    db.register_function(lambda text: text and str(text).casefold(), "casefold", 1, True)
    db.register_function(number_text.sort_key, "number_key", 1, True)
    return db


def migrate(db: Any) -> list[str]:
    """Apply Steward's migrations, then each capability's: all or none. Returns their names."""
    folder = Path(portal.migrations.__file__).parent
    own = Runner(db, str(folder), table_name="steward_migration")
    added = {
        capability.name: Runner(
            db, str(capability.migrations), table_name=f"steward_migration_{capability.name}_steps"
        )
        for capability in registry.capabilities()
        if capability.migrations
    }
    if not _pending(own, added):
        return []

    # The runner has no lock, so it runs inside ours: of two processes, the second finds nothing
    # to do. SQLite ignores its switching foreign keys off there, so that is done out here.
    if is_sqlite(db):
        db.pragma("foreign_keys", 0)
    try:
        with write_transaction(db):
            lift_time_limits(db)
            applied = _pending(own, added)
            if applied and own.applied():
                _back_up_before_upgrade(db, applied[0])
            own.up()
            for name, runner in added.items():
                _migrate_capability(db, name, runner)
    finally:
        if is_sqlite(db):
            db.pragma("foreign_keys", 1)
    return applied


def copy_sqlite(source: str | Path, destination: str | Path) -> None:
    """Copy a SQLite database as it is at one moment, while others go on using it."""
    Path(destination).touch(mode=0o600)
    with (
        contextlib.closing(sqlite3.connect(source)) as original,
        contextlib.closing(sqlite3.connect(destination)) as copy,
    ):
        original.backup(copy)


def _pending(own: Runner, added: dict[str, Runner]) -> list[str]:
    """The steps yet to be applied. Raises SetupError if a later version has applied others."""
    pending = []
    for owner, runner in {"Steward": own, **added}.items():
        steps, prefix = runner.status(), "" if runner is own else f"{owner}."
        if unknown := ", ".join(step.name for step in steps if step.path is None):
            raise SetupError(
                f"A newer {owner} has changed this database ({unknown}). Upgrade {owner}."
            )
        pending += [prefix + step.name for step in steps if not step.applied]
    return pending


def _migrate_capability(db: Any, name: str, runner: Runner) -> None:
    """Its tables must have Steward's prefix, by which a backup finds them."""
    before = set(db.get_tables())
    try:
        runner.up()
    except Exception as error:
        raise SetupError(f"A migration of {name} failed: {error}") from error
    for table in set(db.get_tables()) - before:
        if not table.startswith("steward_"):
            raise SetupError(f"A migration of {name} must call its table steward_{table}.")


def _back_up_before_upgrade(db: Any, first_step: str) -> None:
    """Copy a SQLite database to a file beside it. Raises SetupError if that fails."""
    if is_sqlite(db):
        copy = f"{db.database}.before-{first_step}"
        try:
            copy_sqlite(db.database, copy)
        except (OSError, sqlite3.Error) as error:
            raise SetupError(f"Not upgraded: cannot write the backup {copy}: {error}") from None
