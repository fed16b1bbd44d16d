"""PostgreSQL's client tools, which alone keep an application's types, triggers and functions.

A dump is an archive of pg_dump, or an SQL script where that was newer than the server: the
server's own tools could not read its archive, and its pg_restore sends settings that the server
does not know.
"""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from portal.core.errors import SetupError
from portal.db import rows, storage
from portal.operations.steward_tables import PREFIX
from portal.records import made_sql

ARCHIVE, SCRIPT = "application.dump", "application.sql"
PORTABLE = ("--single-transaction", "--no-owner", "--no-privileges", "--no-tablespaces")
SECRETS = ("sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key")
"""Parts of an address that, unlike the password, have no environment variable."""

# What loading needs and a dump does not set: when connecting, or for one transaction.
LOADING_OPTIONS = "-c default_transaction_read_only=off -c array_nulls=on"
LOADING_SQL = "SET TRANSACTION READ WRITE; SET LOCAL array_nulls = on"

PREAMBLE = re.compile(
    rb"(?:|--.*|BEGIN;|SELECT pg_catalog\.set_config\(.*|\\restrict .*"
    rb"|SET (?P<setting>\w+) = .*|CREATE SCHEMA (?P<schema>.*);)\r?\n"
)
LONGEST_ENDING = 1000
POOLER_PROBES = 20


def shares_sessions(db: Any) -> bool:
    """Whether a pooler hands this connection's session to others between transactions.

    It then gives a second client the same server process, or this client another one.
    """
    own = _server_process(db)
    if not db.is_behind_pooler:
        return False
    other = storage.open_database(db.database)
    try:
        probes = range(POOLER_PROBES)
        return any(_server_process(other) == own or _server_process(db) != own for _ in probes)
    finally:
        other.close_all()


def dump(db: Any, folder: Path) -> None:
    """Write all but Steward's tables, as the transaction that is open on `db` sees them.

    `db` must not share its session, in which pg_dump leaves an empty search path behind.
    """
    (snapshot,) = rows.run(db, "SELECT pg_export_snapshot()").fetchone()
    options = ["--format=custom", f"--snapshot={snapshot}", f"--exclude-table={PREFIX}*"]
    options += ["--encoding=UTF8", "--no-subscriptions", "--no-publications"]
    with tempfile.TemporaryDirectory(dir=folder) as drafts:
        made = Path(drafts, ARCHIVE)
        _run("pg_dump", *options, f"--file={made}", db=db)
        if _is_newer("pg_dump", db):
            raw, made = _script_of(made), Path(drafts, SCRIPT)
            _adapt(raw, made, db, existing_schemas=set())
        made.rename(folder / made.name)


def restore(db: Any, path: Path) -> None:
    """Load a dump in one transaction, without what the migrations or the server have made."""
    schemas = dict(rows.run(db, "SELECT nspname, quote_ident(nspname) FROM pg_namespace"))
    if path.name == ARCHIVE:
        if not (db.is_behind_pooler or _is_newer("pg_restore", db)):
            wanted = _use_list_option(path, *schemas)
            _run("pg_restore", *PORTABLE, wanted, str(path), db=db, startup=LOADING_OPTIONS)
            return
        path = _script_of(path)
    adapted = path.with_suffix(".adapted")
    _adapt(path, adapted, db, existing_schemas=set(schemas.values()))
    options = ["--no-psqlrc", "--quiet", "--single-transaction", "--set=ON_ERROR_STOP=1"]
    if "\\restrict" in _run("psql", "--help=commands"):  # the script may run SQL, but no program
        options.append(f"--command=\\restrict {os.urandom(16).hex()}")
    # The script's settings end with its transaction, or a pooler would hand them to others.
    options += [f"--command={LOADING_SQL}", f"--file={adapted}", "--command=RESET ALL"]
    _run("psql", *options, db=db)


def _server_process(db: Any) -> int:
    return int(rows.run(db, "SELECT pg_backend_pid()").fetchone()[0])


def _is_newer(program: str, db: Any) -> bool:
    major = re.search(r"\d+", _run(program, "--version"))
    return major is None or int(major[0]) > db.server_version // 10_000


def _use_list_option(archive: Path, *existing_schemas: str) -> str:
    """The option that keeps pg_restore to what the destination lacks."""
    schemas = "|".join(map(re.escape, existing_schemas))
    present = re.compile(
        rf" FUNCTION .* {PREFIX}| COMMENT - (EXTENSION|SCHEMA) | SCHEMA - ({schemas}) "
        # These may point into Steward's own tables, which are filled later.
        rf"| FK CONSTRAINT .* {made_sql.PREFIX}"
    )
    try:
        entries = _run("pg_restore", "--list", str(archive)).splitlines(keepends=True)
    except SetupError as error:
        raise SetupError(
            f"{error}\nThis needs a pg_restore as new as the pg_dump that made the backup."
        ) from None
    wanted = archive.with_suffix(".list")
    wanted.write_text("".join(entry for entry in entries if not present.search(entry)), "utf-8")
    return f"--use-list={wanted}"


def _script_of(archive: Path) -> Path:
    """Turn an archive into SQL that ends before its COMMIT."""
    script = archive.with_suffix(".raw")
    _run("pg_restore", *PORTABLE, _use_list_option(archive), f"--file={script}", str(archive))
    with script.open("r+b") as file:
        start = file.seek(max(script.stat().st_size - LONGEST_ENDING, 0))
        file.truncate(start + file.read().rindex(b"\nCOMMIT;") + 1)
    return script


def _adapt(script: Path, adapted: Path, db: Any, *, existing_schemas: set[str]) -> None:
    """Copy a script without those of its first lines that this database or psql would refuse."""
    settings = {name for (name,) in rows.run(db, "SELECT lower(name) FROM pg_settings")}
    with script.open("rb") as source, adapted.open("wb") as copy:
        for line in source:
            if not (found := PREAMBLE.fullmatch(line)):
                copy.write(line)
                break
            setting, schema = (part.decode(errors="replace") for part in found.groups(b""))
            is_refused = (setting and setting.lower() not in settings) or schema in existing_schemas
            if not (is_refused or line.startswith((b"BEGIN;", b"\\restrict"))):
                copy.write(line)
        shutil.copyfileobj(source, copy)


@contextlib.contextmanager
def _connecting_to(db: Any, startup: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """A tool's arguments and variables. Other users can read arguments, so they hold no secret."""
    from psycopg.conninfo import conninfo_to_dict, make_conninfo

    address: dict[str, Any] = conninfo_to_dict(db.database)
    if startup:
        address["options"] = f"{address.get('options', os.environ.get('PGOPTIONS', ''))} {startup}"
    variables = {"PGPASSWORD": password} if (password := address.pop("password", None)) else {}
    secrets = [f"{name}={address.pop(name)}" for name in SECRETS if name in address]
    with tempfile.TemporaryDirectory() as private:
        if secrets and "service" not in address:
            services = Path(private, "services")
            services.write_text("\n".join(["[steward]", *secrets, ""]), "utf-8")
            variables |= {"PGSERVICEFILE": str(services), "PGSERVICE": "steward"}
        yield ["--no-password", f"--dbname={make_conninfo(**address)}"], variables


def _run(program: str, *arguments: str, db: Any = None, startup: str = "") -> str:
    with contextlib.ExitStack() as stack:
        options, variables = stack.enter_context(_connecting_to(db, startup)) if db else ([], {})
        try:
            done = subprocess.run(  # noqa: S603
                [program, *options, *arguments],
                env=os.environ | variables,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                check=False,
            )
        except FileNotFoundError:
            raise SetupError(f"{program} is not installed.") from None
    if done.returncode:
        raise SetupError(done.stderr.strip())
    return done.stdout
