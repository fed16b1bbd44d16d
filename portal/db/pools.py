"""The connection pools: what each kind of database must offer, and how its connections are set."""

import os
import threading
from collections.abc import Callable
from typing import Any

import peewee
from playhouse.pool import PooledPostgresqlDatabase, PooledSqliteDatabase

from portal.core import database_urls
from portal.core.errors import SetupError

WAIT_SECONDS = 30
"""How long a write waits for the one before it."""

OLDEST_SQLITE = (3, 37)  # for pragma_table_list
OLDEST_POSTGRESQL = 13  # for trim_scale

POSTGRESQL_SETTINGS = {
    "lock_timeout": f"{WAIT_SECONDS}s",
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    "bytea_output": "hex",
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "quote_all_identifiers": "off",
    "gin_fuzzy_search_limit": "0",
}
"""Settings for which a database or role may have defaults that would change results.

TimeZone is left alone. Steward reads a time with its offset, and an application's defaults and
triggers must see the same local time whether Steward or the application writes.
"""

_inherited: list[Any] = []
"""Connections of a parent process, referenced so that garbage collection does not close them."""


class _Pool(peewee.Database):
    """A pool that opens its own connections in each process.

    It compares process ids before each use, because a fork from C skips Python's fork hooks.
    """

    connection: Callable[[], Any]

    def __init__(self, name: str, **options: Any) -> None:
        self._process = os.getpid()
        self._opened: set[Any] = set()
        self._fork_lock = threading.Lock()
        # Threads bound the number of connections, so the pool needs no limit of its own.
        super().__init__(name, max_connections=None, **options)

    def is_closed(self) -> bool:
        self._reset_after_fork()
        return super().is_closed()

    def connect(self, reuse_if_open: bool = False) -> bool:
        self._reset_after_fork()
        is_opened = super().connect(reuse_if_open)
        if (connection := self.connection()) not in self._opened:
            self._set_up(connection)
        return is_opened

    def close(self) -> bool:
        self._reset_after_fork()
        return super().close()

    def atomic(self, *arguments: Any, **options: Any) -> Any:
        self._reset_after_fork()
        return super().atomic(*arguments, **options)

    def _set_up(self, connection: Any) -> None:
        """Called once for each new connection."""
        self._opened.add(connection)

    def _abandon(self, connection: Any) -> None:
        """Give up a connection of the parent process, which must be able to go on using it."""
        _inherited.append(connection)

    def _reset_after_fork(self) -> None:
        if self._process == os.getpid():
            return
        with self._fork_lock:
            if self._process != os.getpid():
                while self._opened:
                    self._abandon(self._opened.pop())
                self.dispose()
                self._process = os.getpid()


class SqlitePool(_Pool, PooledSqliteDatabase):  # type: ignore[misc]
    def __init__(self, path: str) -> None:
        """Raises SetupError if this Python's SQLite lacks something that Steward uses."""
        _require_sqlite_features()
        super().__init__(
            path,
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

    def close_all(self) -> None:
        super().close_all()
        self._opened.clear()

    def _abandon(self, connection: Any) -> None:
        """Close this process's copy of an idle connection, which leaves the parent's open.

        While the copy exists, SQLite believes that this process holds the parent's file locks, and
        takes none for new connections. The parent would then delete the write-ahead log under them
        when it closes. A transaction is another matter: rolling it back changes shared memory.
        """
        try:
            is_idle = not connection.in_transaction
        except connection.ProgrammingError:  # closed already
            return
        if is_idle:
            connection.close()
        else:
            super()._abandon(connection)


class PostgresqlPool(_Pool, PooledPostgresqlDatabase):  # type: ignore[misc]
    """Connections that behave alike whatever the server's defaults, also behind PgBouncer.

    A pooler may run each transaction on another server connection, which other programs use too.
    So behind one, every statement runs in a transaction, and the settings last only for that.
    """

    is_behind_pooler = False
    _is_standby = False

    def __init__(self, url: str) -> None:
        """Raises SetupError if the driver is missing or cannot read the address."""
        try:
            from psycopg import ProgrammingError, pq
            from psycopg.conninfo import conninfo_to_dict
        except ImportError:
            raise SetupError(
                "PostgreSQL needs its driver: pip install 'steward[postgres]'"
            ) from None
        url = "postgresql://" + url.partition("://")[2]  # peewee knows no other scheme
        try:
            given = conninfo_to_dict(url)
        except (ProgrammingError, UnicodeError):  # their messages quote the address
            known = {option.keyword.decode() for option in pq.Conninfo.get_defaults()}
            raise SetupError(f"{database_urls.why_unreadable(url, known)}.") from None
        super().__init__(
            url,
            prefer_psycopg3=True,
            connect_timeout=given.get("connect_timeout", 10),
            client_encoding="UTF8",
            # A prepared statement belongs to one server connection, and to its columns' types.
            prepare_threshold=None,
        )

    def why_unsupported(self) -> str | None:
        """Why Steward cannot do everything on this server or database, if it cannot."""
        server = self.connection().info
        if (version := server.server_version // 10_000) < OLDEST_POSTGRESQL:
            return (
                f"the server runs PostgreSQL {version}, "
                f"and Steward needs {OLDEST_POSTGRESQL} or later."
            )
        if (encoding := server.parameter_status("server_encoding")) != "UTF8":
            return (
                f"the database's encoding is {encoding}, and Steward needs UTF8 to store every "
                "text. Make one with “createdb --template template0 --encoding UTF8 --locale "
                "C.UTF-8”, and bring existing data over with pg_dump."
            )
        return None

    def begin(self, isolation_level: str | None = None) -> None:
        """READ COMMITTED lets a write see all that was committed while it waited for its turn."""
        self.connection()  # the first one shows what the server is
        mode = "READ ONLY" if self._is_standby else "READ WRITE"
        begin = f"BEGIN ISOLATION LEVEL {isolation_level or 'READ COMMITTED'} {mode}"
        self._run_directly(f"{begin}; {_settings('LOCAL')}" if self.is_behind_pooler else begin)

    def execute_sql(self, sql: str, params: Any = None) -> Any:
        self.connection()
        if self.is_behind_pooler and not self.in_transaction():
            with self.atomic():
                return self._run_directly(sql, params)
        return self._run_directly(sql, params)

    def _set_up(self, connection: Any) -> None:
        try:
            cursor = self._run_directly("SELECT pg_backend_pid(), pg_is_in_recovery()")
            process, self._is_standby = cursor.fetchone()
            # A pooler greets its clients with a process id that it has made up.
            self.is_behind_pooler = process != connection.info.backend_pid
            if not self.is_behind_pooler:
                self._run_directly(
                    f"{_settings('SESSION')}; SET SESSION CHARACTERISTICS AS TRANSACTION "
                    "ISOLATION LEVEL READ COMMITTED, READ WRITE"
                )
        except BaseException:
            self.manual_close()
            raise
        self._opened -= {known for known in list(self._opened) if known.closed}
        super()._set_up(connection)

    def _run_directly(self, sql: str, params: Any = None) -> Any:
        return super().execute_sql(sql, params)  # type: ignore[no-untyped-call]


def _settings(scope: str) -> str:
    return "; ".join(f"SET {scope} {name} = '{to}'" for name, to in POSTGRESQL_SETTINGS.items())


def _require_sqlite_features() -> None:
    version = peewee.sqlite3.sqlite_version_info  # type: ignore[attr-defined]
    advice = "Use a Python with another SQLite, such as one from uv or conda-forge."
    if version < OLDEST_SQLITE:
        found, needed = (".".join(map(str, numbers)) for numbers in (version, OLDEST_SQLITE))
        raise SetupError(
            f"this Python has SQLite {found}, and Steward needs {needed} or later. {advice}"
        )
    probe = peewee.SqliteDatabase(":memory:")
    try:
        probe.execute_sql("CREATE VIRTUAL TABLE probe USING fts5(words, tokenize = 'trigram')")
    except peewee.OperationalError as error:
        raise SetupError(
            f"this Python's SQLite lacks FTS5 with trigrams, which search needs ({error}). {advice}"
        ) from None
    finally:
        probe.close()
