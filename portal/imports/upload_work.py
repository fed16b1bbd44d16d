"""Keeping an uploaded file in the database, and working on it.

A small file is worked on within its request. A large one gets a thread, and says how far it is.
"""

import contextlib
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from portal.core import i18n
from portal.core.errors import Conflict, Invalid, Refusal, TooMany
from portal.core.i18n import _
from portal.db import storage
from portal.imports.schemas import Progress
from portal.models import database, now
from portal.models.uploads import Upload, UploadPart, UploadStage
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import operation_id
from portal.tabular import encodings, limits
from portal.tabular.cells import printable

PART = 1024 * 1024
LARGEST_AT_ONCE = 256 * 1024
MOST_OPEN = 5
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson", ".geojson")

Work = Callable[[Upload, Path, Any], None]
"""Reads an upload's file and fills in a report, which is kept even if the file is then refused."""

_storing: dict[int, int] = {}
"""How far this process has stored an upload, which nobody can read from the open transaction."""


def own(policy: Policy) -> Any:
    return Upload.select().where(scopes.own(policy, Upload.user))


@contextlib.contextmanager
def received(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """A copy of a file that is being sent, so that a slow sender does not hold up the write."""
    with tempfile.TemporaryFile() as copy:
        while part := file.read(PART):
            copy.write(part)
            limits.check_size(copy.tell())
        if not copy.tell():
            raise Invalid.at({"file": _("The file is empty.")})
        yield copy


def keep(policy: Policy, name: str, copy: IO[bytes], **values: Any) -> Upload:
    """Store what was `received`, inside a write."""
    _make_room(policy)
    upload: Upload = Upload.create(
        user=policy.user_id, name=printable(name), size=copy.tell(), **values
    )
    copy.seek(0)
    while part := copy.read(PART):
        UploadPart.create(upload=upload, content=part)
    return upload


@contextlib.contextmanager
def on_disk(upload: Upload) -> Iterator[Path]:
    """A temporary copy of an upload's file."""
    parts = UploadPart.select(UploadPart.id).where(UploadPart.upload == upload)
    suffix = Path(upload.name).suffix.lower()
    with tempfile.TemporaryDirectory(prefix="steward-") as folder:
        path = Path(folder, "upload" + (suffix if suffix in JSON_SUFFIXES else ""))
        with path.open("wb") as file:
            for part in list(parts.order_by(UploadPart.id)):
                if whole := UploadPart.get_or_none(UploadPart.id == part.id):
                    file.write(whole.content)
        yield path


def remove(query: Any) -> None:
    ids = list(query.select(Upload.id).scalars())
    UploadPart.delete().where(UploadPart.upload << ids).execute()
    Upload.delete().where(Upload.id << ids).execute()


def require_idle(upload: Upload) -> None:
    if upload.stage is UploadStage.DONE:
        raise Conflict(_("This file has been imported already."))
    if upload.is_running:
        raise Conflict(_("This file is being worked on. Wait until that has ended."))


def next_turn(upload: Upload, stage: UploadStage) -> None:
    """Save an upload as running, inside a write. `start` follows after that write."""
    upload.stage, upload.percent = stage, 0
    upload.turn, upload.touched_at = upload.turn + 1, now()
    upload.save()


def start(upload: Upload, work: Work, report: Any) -> Upload:
    """Do the work now or in a thread, and return the upload as it then is."""
    if upload.size <= LARGEST_AT_ONCE:
        _process(upload, work, report)
        return Upload.get_or_none(Upload.id == upload.id) or upload
    language = i18n.language()

    def in_background() -> None:
        with database.connection_context(), i18n.use_language(language):
            with storage.write_transaction():
                pass  # waits for a transaction around the caller, as an idempotency key makes
            _process(upload, work, report)

    threading.Thread(target=in_background, daemon=True).start()
    return upload


def finish(upload: Upload, report: Any, **changes: Any) -> bool:
    """Mark an upload as done, in the write that stores its rows. False if it was given up on."""
    result = {"report": asdict(report), "operation": operation_id(), "readings": None}
    if not update(upload, stage=UploadStage.DONE, problem=None, **result, **changes):
        return False
    UploadPart.delete().where(UploadPart.upload == upload).execute()
    return True


def update(upload: Upload, **changes: Any) -> bool:
    """Change an upload, unless it has been discarded, finished or given up on meanwhile."""
    is_ours = (Upload.id == upload.id, Upload.turn == upload.turn, Upload.stage == upload.stage)
    with storage.write_transaction():
        return bool(Upload.update(touched_at=now(), **changes).where(*is_ours).execute())


def percent(upload: Upload) -> int:
    return _storing.get(upload.id, upload.percent) if upload.is_running else 100


def reading_progress(upload: Upload, first: int = 0, last: int = 100) -> Progress:
    """Saves how far the reading is, and ends it once the upload has been discarded."""
    saved_at = time.monotonic()

    def save(share: float) -> None:
        nonlocal saved_at
        if time.monotonic() - saved_at > 1:
            if not update(upload, percent=first + int((last - first) * share)):
                raise Conflict(interruption_message())
            saved_at = time.monotonic()

    return save


def storing_progress(upload: Upload) -> Progress:
    def note(share: float) -> None:
        _storing[upload.id] = 50 + int(49 * share)

    return note


def interruption_message() -> str:
    return _("The work on this file was interrupted. Nothing was stored.")


def _process(upload: Upload, work: Work, report: Any) -> None:
    problem = None
    try:
        with on_disk(upload) as path:
            if upload.readings is None:
                update(upload, readings=[reading._asdict() for reading in encodings.readings(path)])
            work(upload, path, report)
    except Refusal as refusal:
        problem = printable(refusal, None)
    except storage.UNAVAILABLE:
        problem = _("The database is busy or away. Try again in a moment.")
    except Exception:
        update(upload, stage=UploadStage.CHECKED, problem=interruption_message())
        raise
    finally:
        _storing.pop(upload.id, None)
    update(upload, stage=UploadStage.CHECKED, report=asdict(report), problem=problem)


def _make_room(policy: Policy) -> None:
    """Remove a person's oldest previews, so that nobody fills the database with files."""
    unfinished = own(policy).where(Upload.stage != UploadStage.DONE)
    surplus = list(unfinished.order_by(Upload.id.desc()))[MOST_OPEN - 1 :]
    if any(upload.is_running for upload in surplus):
        raise TooMany(_("Too many of your files are being worked on. Wait until one has ended."))
    remove(own(policy).where(Upload.id << [upload.id for upload in surplus]))
