"""Opening and migrating the database, and the few things that differ between the two kinds."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import peewee
from playhouse.migrations import Runner
from playhouse.pool import PooledPostgresqlDatabase, PooledSqliteDatabase

import portal.migrations
from portal import config
from portal.errors import SetupError
from portal.models import database

WAIT_SECONDS = 30
"""How long a write waits for the one before it."""

WRITE_LOCK = 0x5354_4557_4152_44  # "STEWARD", as PostgreSQL's advisory lock

UNAVAILABLE = (peewee.OperationalError, peewee.InterfaceError)
"""What peewee raises when the database is away, full or busy."""


def start(settings: config.Config) -> list[str]:
    """Open the database for this process and bring it up to date. Returns the steps applied."""
    stop()
    config.use(settings)
    database.initialize(_open(settings.database_url))
    try:
        with database.connection_context():
            return _migrate()
    except (peewee.DatabaseError, peewee.InterfaceError) as error:
        raise SetupError(f"STEWARD_DATABASE_URL: cannot use the database: {error}") from None


def stop() -> None:
    """Close every connection. A later query opens a new one."""
    if database.obj is not None:
        database.close_all()


def is_sqlite() -> bool:
    return isinstance(database.obj, peewee.SqliteDatabase)


@contextlib.contextmanager
def write_transaction() -> Iterator[None]:
    """A transaction that no other write overlaps, on either database.

    The log's seal is a chain, so writes must take turns anyway. Taking the turn first means that
    whatever a rule has read still holds when it writes, and that no two writes can deadlock.
    """
    with database.atomic():
        if not is_sqlite():  # SQLite's BEGIN IMMEDIATE has taken the turn already
            database.execute_sql("SELECT pg_advisory_xact_lock(%s)", (WRITE_LOCK,))
        yield


@contextlib.contextmanager
def snapshot() -> Iterator[None]:
    """Read the database as it is at one moment, without holding up those who write."""
    options = {"lock_type": "DEFERRED"} if is_sqlite() else {"isolation_level": "REPEATABLE READ"}
    with database.atomic(**options):
        yield


def _open(url: str) -> Any:
    # Threads bound the number of connections, so the pools need no limit of their own.
    if url.startswith("sqlite:///"):
        db = PooledSqliteDatabase(
            url.removeprefix("sqlite:///"),
            max_connections=None,
            check_same_thread=False,
            lock_type="IMMEDIATE",
            timeout=WAIT_SECONDS,
            pragmas={
                "busy_timeout": WAIT_SECONDS * 1000,
                "journal_mode": "wal",
                "synchronous": "full",
                "foreign_keys": 1,
                # Without this, INSERT OR REPLACE gets past the log's triggers.
                "recursive_triggers": 1,
            },
        )
        db.register_function(lambda text: text and str(text).casefold(), "casefold", 1, True)
        return db
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise SetupError("PostgreSQL needs its driver: pip install 'steward[postgres]'") from None
    return _Postgresql(url, max_connections=None, prefer_psycopg3=True, connect_timeout=10)


class _Postgresql(PooledPostgresqlDatabase):  # type: ignore[misc]
    def _initialize_connection(self, conn: Any) -> None:
        conn.execute(f"SET lock_timeout = '{WAIT_SECONDS}s'")


def _migrate() -> list[str]:
    folder = Path(portal.migrations.__file__).parent
    runner = Runner(database.obj, str(folder), table_name="steward_migration")
    steps = runner.status()
    if unknown := [step.name for step in steps if step.path is None]:
        raise SetupError(
            f"A newer Steward has changed this database ({', '.join(unknown)}). Upgrade Steward."
        )
    if all(step.applied for step in steps):
        return []

    # The runner has no lock, so it runs inside ours: of two processes, the second finds nothing
    # to do. SQLite ignores its switching foreign keys off there, so that is done out here.
    if is_sqlite():
        database.pragma("foreign_keys", 0)
    try:
        with write_transaction():
            applied: list[str] = runner.up()
    finally:
        if is_sqlite():
            database.pragma("foreign_keys", 1)
    return applied
