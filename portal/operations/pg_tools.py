"""pg_dump and pg_restore, which alone keep an application's types, triggers and functions."""

import os
import re
import subprocess
from pathlib import Path
from typing import Any

from portal.errors import SetupError
from portal.operations import rows
from portal.operations.copying import PREFIX


def dump(db: Any, path: Path) -> None:
    """Write all but Steward's tables, as the transaction that is open on `db` sees them."""
    (snapshot,) = rows.run(db, "SELECT pg_export_snapshot()").fetchone()
    options = ["--format=custom", f"--snapshot={snapshot}", f"--exclude-table={PREFIX}*"]
    _run("pg_dump", *options, "--no-subscriptions", "--no-publications", f"--file={path}", db=db)


def restore(db: Any, path: Path) -> None:
    """Load a dump in one transaction, without what the migrations or the server have made."""
    schemas = (re.escape(name) for (name,) in rows.run(db, "SELECT nspname FROM pg_namespace"))
    present = re.compile(
        rf" FUNCTION .* {PREFIX}| COMMENT - (EXTENSION|SCHEMA) | SCHEMA - ({'|'.join(schemas)}) "
    )
    entries = _run("pg_restore", "--list", str(path)).splitlines(keepends=True)
    wanted = path.with_suffix(".list")
    wanted.write_text("".join(entry for entry in entries if not present.search(entry)), "utf-8")
    options = ["--single-transaction", "--no-owner", "--no-privileges", "--no-tablespaces"]
    _run("pg_restore", *options, f"--use-list={wanted}", str(path), db=db)


def _run(program: str, *arguments: str, db: Any = None) -> str:
    from psycopg.conninfo import conninfo_to_dict, make_conninfo

    environment = dict(os.environ)
    if db:
        address: dict[str, Any] = conninfo_to_dict(db.database)
        if password := address.pop("password", None):  # other users can read the arguments
            environment["PGPASSWORD"] = password
        arguments = ("--no-password", f"--dbname={make_conninfo(**address)}", *arguments)
    try:
        done = subprocess.run(  # noqa: S603
            [program, *arguments],
            env=environment,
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
