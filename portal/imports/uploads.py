"""Imports by page and API: the file waits in the database while it is previewed and applied.

A small file is worked on within its request. A large one gets a thread, and says how far it is.
"""

import contextlib
import logging
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from portal.core import i18n
from portal.core.errors import Conflict, Invalid, Refusal, TooMany
from portal.core.i18n import _
from portal.db import storage
from portal.imports import importer
from portal.imports.schemas import Options, Progress, Report
from portal.models import User, database, now
from portal.models.uploads import Upload, UploadPart, UploadStage
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import operation_id, writing
from portal.tabular import limits
from portal.tabular.cells import printable

PART = 1024 * 1024
LARGEST_AT_ONCE = 256 * 1024
MOST_OPEN = 5
COUNTS = ("new", "changed", "invalid", "held", "created")

logger = logging.getLogger(__name__)

_storing: dict[int, int] = {}
"""How far this process has stored an upload, which nobody can read from the open transaction."""


def visible(policy: Policy) -> Any:
    return Upload.select().where(scopes.own(policy, Upload.user))


def load(policy: Policy, upload_id: object) -> Upload:
    """The preview shows records, so an upload is refused to whoever may no longer edit them."""
    upload: Upload = scopes.one(visible(policy), upload_id)
    importer.get_editable(policy, upload.target_id)
    return upload


def percent(upload: Upload) -> int:
    return _storing.get(upload.id, upload.percent) if upload.is_running else 100


def add(target: str, name: str, file: IO[bytes], raw: Mapping[str, Any], *, actor: User) -> Upload:
    """Take a file and begin to check it."""
    importer.get_editable(Policy(actor), target)
    options = Options.of(raw)
    with tempfile.TemporaryFile() as copy:  # a slow sender must not hold up the write
        while part := file.read(PART):
            copy.write(part)
            limits.check_size(copy.tell())
        size = copy.tell()
        if not size:
            raise Invalid.at({"file": _("The file is empty.")})
        copy.seek(0)
        with writing(actor) as policy:
            importer.get_editable(policy, target)
            _make_room(policy)
            upload = Upload.create(
                target=target, user=actor, name=printable(name), size=size, options=asdict(options)
            )
            while part := copy.read(PART):
                UploadPart.create(upload=upload, content=part)
    return _start(upload)


def check(upload_id: int, raw: Mapping[str, Any], *, actor: User) -> Upload:
    """Check the file again, with some of its options changed."""
    return _restart(upload_id, UploadStage.CHECKING, raw, actor)


def apply(upload_id: int, *, actor: User, skip_invalid: bool = False) -> Upload:
    """Store what the preview showed. If the file would now do something else, it shows that."""
    raw = {"skip_invalid": True} if skip_invalid else {}
    return _restart(upload_id, UploadStage.STORING, raw, actor)


def discard(upload_id: int, *, actor: User) -> None:
    with writing(actor) as policy:
        remove(visible(policy).where(Upload.id == load(policy, upload_id).id))


def _restart(upload_id: int, stage: UploadStage, raw: Mapping[str, Any], actor: User) -> Upload:
    with writing(actor) as policy:
        upload = load(policy, upload_id)
        if upload.stage is UploadStage.DONE:
            raise Conflict(_("This file has been imported already."))
        if upload.is_running:
            raise Conflict(_("This file is being worked on. Wait until that has ended."))
        options = Options.of(upload.options | dict(raw))
        if stage is UploadStage.STORING:
            if upload.problem:
                raise Conflict(_("Preview the file again first. %(why)s", why=upload.problem))
            importer.require_valid(Report(**upload.report or {}), options)
        upload.stage, upload.options, upload.percent = stage, asdict(options), 0
        upload.turn, upload.touched_at = upload.turn + 1, now()
        upload.save()
    return _start(upload)


def _start(upload: Upload) -> Upload:
    if upload.size <= LARGEST_AT_ONCE:
        _process(upload)
        return Upload.get_or_none(Upload.id == upload.id) or upload
    language = i18n.language()

    def in_background() -> None:
        with database.connection_context(), i18n.use_language(language):
            with storage.write_transaction():
                pass  # waits for a transaction around the caller, as an idempotency key makes
            _process(upload)

    threading.Thread(target=in_background, daemon=True).start()
    return upload


def _process(upload: Upload) -> None:
    report, problem = Report(), None
    try:
        _check_and_store(upload, report)
    except Refusal as refusal:
        problem = printable(refusal, None)
    except storage.UNAVAILABLE:
        problem = _("The database is busy or away. Try again in a moment.")
    except Exception:
        _update(upload, stage=UploadStage.CHECKED, problem=interruption_message())
        raise
    finally:
        _storing.pop(upload.id, None)
    _update(upload, stage=UploadStage.CHECKED, report=asdict(report), problem=problem)


def _check_and_store(upload: Upload, report: Report) -> None:
    actor, options = User.get_by_id(upload.user_id), Options(**upload.options)
    is_storing = upload.stage is UploadStage.STORING
    progress = _progress_saver(upload, 50 if is_storing else 100)
    with (
        on_disk(upload) as path,
        importer.plan_import(
            upload.target_id, path, options, actor=actor, report=report, progress=progress
        ) as plan,
    ):
        if not is_storing:
            return
        shown = upload.report or {}
        if any(getattr(report, name) != shown.get(name) for name in COUNTS):
            report.notes.append(_("The records have changed since the preview. This is a new one."))
            return

        def stored(share: float) -> None:
            _storing[upload.id] = 50 + int(49 * share)

        with writing(actor):
            result = {"report": asdict(report), "operation": operation_id()}
            if _update(upload, stage=UploadStage.DONE, **result):
                importer.store(plan, options, actor=actor, progress=stored)
                UploadPart.delete().where(UploadPart.upload == upload).execute()


def _progress_saver(upload: Upload, most: int) -> Progress:
    saved_at = time.monotonic()

    def save(share: float) -> None:
        nonlocal saved_at
        if time.monotonic() - saved_at > 1:
            if not _update(upload, percent=int(most * share)):
                raise Conflict(interruption_message())
            saved_at = time.monotonic()

    return save


def _update(upload: Upload, **changes: Any) -> bool:
    """Change an upload, unless it has been discarded, finished or given up on meanwhile."""
    is_ours = (Upload.id == upload.id, Upload.turn == upload.turn, Upload.stage == upload.stage)
    with storage.write_transaction():
        return bool(Upload.update(touched_at=now(), **changes).where(*is_ours).execute())


@contextlib.contextmanager
def on_disk(upload: Upload) -> Iterator[Path]:
    """A temporary copy of an upload's file."""
    parts = UploadPart.select(UploadPart.id).where(UploadPart.upload == upload)
    with tempfile.TemporaryDirectory(prefix="steward-") as folder:
        path = Path(folder, "upload.json" if upload.name.lower().endswith(".json") else "upload")
        with path.open("wb") as file:
            for part in list(parts.order_by(UploadPart.id)):
                if whole := UploadPart.get_or_none(UploadPart.id == part.id):
                    file.write(whole.content)
        yield path


def _make_room(policy: Policy) -> None:
    """Remove a person's oldest previews, so that nobody fills the database with files."""
    unfinished = visible(policy).where(Upload.stage != UploadStage.DONE)
    surplus = list(unfinished.order_by(Upload.id.desc()))[MOST_OPEN - 1 :]
    if any(upload.is_running for upload in surplus):
        raise TooMany(_("Too many of your files are being worked on. Wait until one has ended."))
    remove(visible(policy).where(Upload.id << [upload.id for upload in surplus]))


def remove(query: Any) -> None:
    ids = list(query.select(Upload.id).scalars())
    UploadPart.delete().where(UploadPart.upload << ids).execute()
    Upload.delete().where(Upload.id << ids).execute()


def interruption_message() -> str:
    return _("The work on this file was interrupted. Nothing was stored.")
