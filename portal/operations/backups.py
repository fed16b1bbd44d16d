"""Backing up, restoring and moving a portal.

A backup is a ZIP file with the keys and one SQLite database, whichever kind it was made from. An
old one is therefore brought up to date by the ordinary migrations, and restores to either kind.
Where tables of a PostgreSQL application are adopted, it also holds that application's own dump.

Each command returns notes for the operator, and raises SetupError if it fails.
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

from portal.core import config, database_urls
from portal.core.errors import SetupError
from portal.db import storage
from portal.models import database, now
from portal.operations import application_tables, made_tables, pg_tools, steward_tables

FORMAT = 1
MANIFEST, DATABASE = "manifest.json", "steward.db"
KEYS = ("secret_key", "seal_key")
ONLY_IN_THE_DUMP = "your application's checks, indexes, triggers, functions and unadopted tables"
SHARED_SESSIONS = (
    "pg_dump cannot work through a pooler in transaction mode. "
    "For this command, set STEWARD_DATABASE_URL to the database server itself."
)


def back_up(path: Path) -> list[str]:
    """Write the portal as it is at one moment. The file appears only once it is whole."""
    with _as_setup_error(path):
        if path.exists() and path.stat().st_size and not zipfile.is_zipfile(path):
            raise SetupError(f"{path} exists and is no backup. Choose another name.")
    settings = config.current()
    manifest = {"format": FORMAT, "made": now().isoformat()}
    manifest |= {name: getattr(settings, name) for name in KEYS}
    with _as_setup_error(path), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        notes = _copy_into(Path(folder))
        parts, draft = sorted(Path(folder).iterdir()), Path(folder, "backup")
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(MANIFEST, json.dumps(manifest))
                for part in parts:
                    archive.write(part, part.name)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    return notes


def restore(path: Path) -> list[str]:
    """Bring a backup into this portal, which must be unused, and take over its keys."""
    if not steward_tables.is_unused(database.obj):
        raise SetupError(
            "This portal is in use, and restoring would destroy it. "
            "Point STEWARD_DATA or STEWARD_DATABASE_URL at a new place."
        )
    with _as_setup_error(path), tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(path) as archive:
            parts = _parts_of(archive)
            keys = _keys_in(archive.read(parts[MANIFEST]))
            copy = archive.extract(parts[DATABASE], folder)
            dumps = [parts[name] for name in (pg_tools.ARCHIVE, pg_tools.SCRIPT) if name in parts]
            dump = Path(archive.extract(dumps[0], folder)) if dumps else None
        with _opened(f"sqlite:///{copy}", f"The copy in {path}") as db:
            # The keys go first: an unused portal can take any, but the log needs its own.
            former_key = config.adopt_keys(**keys)
            notes = _restore_from(db, dump)
    if former_key:
        notes.append(f"The seal key that was in this folder is kept as {former_key}.")
    if absent := application_tables.absent(database.obj):
        notes.append(
            f"These adopted tables are not in this database: {', '.join(absent)}. "
            "Bring them in before you serve, or the rights on their records will end."
        )
    return notes


def move_to(url: str) -> list[str]:
    """Copy this SQLite portal into an unused PostgreSQL database. Writes wait meanwhile."""
    if not storage.is_sqlite() or url.startswith(database_urls.SQLITE):
        raise SetupError("This moves a SQLite portal to a postgresql:// address.")
    name = "The destination"
    with _as_setup_error(name), _opened(url, name) as db, storage.write_transaction():
        source = database.obj
        missing = set(application_tables.adopted(source)) - set(application_tables.tables(db))
        if missing and not application_tables.should_copy(source, db):
            raise SetupError(
                "The destination has some of your application's tables, but not "
                f"{', '.join(sorted(missing))}. Add those, or use an empty database."
            )
        return _copy(source, db)


def _copy_into(folder: Path) -> list[str]:
    if storage.is_sqlite():
        storage.copy_sqlite(database.obj.database, folder / DATABASE)
        return []
    source = database.obj
    shares_sessions = application_tables.adopted(source) and pg_tools.shares_sessions(source)
    with _opened(f"sqlite:///{folder / DATABASE}", "The backup") as db, storage.snapshot():
        made_tables.hold(source)
        notes = _copy(source, db)
        if application_tables.adopted(source):
            try:
                if shares_sessions:
                    raise SetupError(SHARED_SESSIONS)
                pg_tools.dump(source, folder)
            except SetupError as error:
                notes.append(f"{error}\nSo this backup lacks {ONLY_IN_THE_DUMP}.")
    return notes


def _restore_from(source: Any, dump: Path | None) -> list[str]:
    portal = database.obj
    should_copy = application_tables.should_copy(source, portal)
    if storage.is_sqlite() and not application_tables.tables(portal):
        storage.stop()
        storage.copy_sqlite(source.database, portal.database)
        notes = []
    elif dump and should_copy and not storage.is_sqlite():
        try:
            pg_tools.restore(portal, dump)
        except SetupError as error:
            raise SetupError(
                f"{error}\nNothing was restored. Mend that, or load {dump.name} from the backup "
                "yourself, and then restore again."
            ) from None
        return _copy(source, portal, from_dump=True)
    else:
        notes = _copy(source, portal)
    if dump and should_copy:
        notes.append(f"SQLite does not get {ONLY_IN_THE_DUMP}.")
    return notes


def _copy(source: Any, destination: Any, *, from_dump: bool = False) -> list[str]:
    with steward_tables.bulk_load(destination):
        notes = application_tables.copy_uninstalled(source, destination)
        steward_tables.copy_tables(source, destination)
        if application_tables.should_copy(source, destination):
            notes += application_tables.copy(source, destination)
        return notes + made_tables.copy(source, destination, from_dump=from_dump)


def _parts_of(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The files by name. In a backup that was unpacked and packed again, they lie in a folder."""
    files = [member for member in archive.infolist() if member.file_size]
    names = [member.filename.rpartition("/")[2] for member in files]
    for name in (MANIFEST, DATABASE):
        if name not in names:
            raise zipfile.BadZipFile(f"{name} is missing or empty.")
        if names.count(name) > 1:
            raise zipfile.BadZipFile(f"it holds more than one {name}.")
    return dict(zip(names, files, strict=True))


def _keys_in(content: bytes) -> dict[str, str]:
    manifest = json.loads(content)
    if manifest["format"] != FORMAT:
        raise SetupError("A newer Steward made this backup. Upgrade Steward.")
    return {name: str(manifest[name]) for name in KEYS}


@contextlib.contextmanager
def _opened(url: str, name: str) -> Iterator[Any]:
    db = storage.connect(url, name)
    try:
        storage.migrate(db)
        yield db
    finally:
        db.close_all()


@contextlib.contextmanager
def _as_setup_error(place: object) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, json.JSONDecodeError) as error:
        raise SetupError(f"{place} is no Steward backup, or is damaged: {error}") from None
    except (OSError, sqlite3.Error, peewee.DatabaseError) as error:
        raise SetupError(database_urls.hide_passwords(f"{place}: {error}")) from None
