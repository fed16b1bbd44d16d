"""Backing up, restoring and moving a portal.

A backup is a ZIP file with the keys and one SQLite database, whichever kind it was made from. An
old one is therefore brought up to date by the ordinary migrations, and restores to either kind.
"""

import contextlib
import json
import os
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import peewee

from portal import config, storage
from portal.errors import SetupError
from portal.models import database, now
from portal.models.setups import TargetSetup
from portal.operations import copying

FORMAT = 1
MANIFEST, DATABASE = "manifest.json", "steward.db"
KEYS = ("secret_key", "seal_key")


def back_up(path: Path) -> None:
    """Write the portal as it is at one moment. The file appears only once it is whole."""
    with _explained(path):
        if path.exists() and path.stat().st_size and not zipfile.is_zipfile(path):
            raise SetupError(f"{path} exists and is no backup. Choose another name.")
    settings = config.current()
    manifest = {"format": FORMAT, "made": now().isoformat()}
    manifest |= {name: getattr(settings, name) for name in KEYS}
    with _explained(path), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        copy, draft = Path(folder, DATABASE), Path(folder, "backup")
        if storage.is_sqlite():
            storage.copy_sqlite(database.obj.database, copy)
        else:
            with _opened(f"sqlite:///{copy}") as db, storage.snapshot():
                copying.copy_tables(database.obj, db)
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(MANIFEST, json.dumps(manifest))
                archive.write(copy, DATABASE)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def restore(path: Path) -> Path | None:
    """Bring a backup into this portal, which must be unused, and take over its keys.

    Returns where the former seal key is now, if another database may need it.
    """
    if not copying.is_unused(database.obj):
        raise SetupError(
            "This portal is in use, and restoring would destroy it. "
            "Point STEWARD_DATA or STEWARD_DATABASE_URL at a new place."
        )
    with _explained(path), tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(path) as archive:
            keys = _keys_in(archive)
            copy = archive.extract(DATABASE, folder)
        with _opened(f"sqlite:///{copy}") as db:
            # The keys go first: an unused portal can take any, but the log needs its own.
            former_key = config.adopt_keys(**keys)
            if storage.is_sqlite() and not copying.foreign_tables(database.obj):
                storage.stop()
                storage.copy_sqlite(copy, database.obj.database)
            else:
                copying.copy_tables(db, database.obj)
    return former_key


def move_to(url: str) -> None:
    """Copy this SQLite portal into an unused PostgreSQL database. Writes wait meanwhile."""
    if not storage.is_sqlite() or not url.startswith(("postgresql://", "postgres://")):
        raise SetupError("This moves a SQLite portal to a postgresql:// address.")
    with _explained("The destination"), _opened(url) as db, storage.write_transaction():
        if missing := sorted(set(absent_from(db)) - set(absent_from(database.obj))):
            raise SetupError(
                f"These adopted tables belong to your application: {', '.join(missing)}. "
                "Move them to the new database first."
            )
        copying.copy_tables(database.obj, db)


def adopted_tables() -> list[str]:
    return [each.source for each in TargetSetup.select() if each.source]


def absent_from(db: Any) -> list[str]:
    """The tables that this portal has adopted and that this database lacks."""
    return sorted(set(adopted_tables()) - set(db.get_tables()))


def _keys_in(archive: zipfile.ZipFile) -> dict[str, str]:
    manifest = json.loads(archive.read(MANIFEST))
    if manifest["format"] != FORMAT:
        raise SetupError("A newer Steward made this backup. Upgrade Steward.")
    return {name: str(manifest[name]) for name in KEYS}


@contextlib.contextmanager
def _opened(url: str) -> Iterator[Any]:
    db = storage.open_database(url)
    try:
        storage.migrate(db)
        yield db
    finally:
        db.close_all()


@contextlib.contextmanager
def _explained(place: object) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, json.JSONDecodeError) as error:
        raise SetupError(f"{place} is no Steward backup, or is damaged: {error}") from None
    except (OSError, sqlite3.Error, peewee.DatabaseError) as error:
        raise SetupError(f"{place}: {error}") from None
