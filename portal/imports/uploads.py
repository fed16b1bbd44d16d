"""Imports by page and API: the file waits in the database while it is previewed and applied."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from peewee import fn

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.imports import importer, upload_work
from portal.imports.schemas import Options, Report
from portal.models import State, Submission, User
from portal.models.uploads import Upload, UploadStage
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing

COUNTS = ("new", "changed", "invalid", "held", "created")


def visible(policy: Policy) -> Any:
    return upload_work.own(policy).where(Upload.new_table.is_null())


def load(policy: Policy, upload_id: object) -> Upload:
    """The preview shows records, so an upload is refused to whoever may no longer edit them."""
    upload: Upload = scopes.one(visible(policy), upload_id)
    importer.get_editable(policy, upload.target_id)
    return upload


def add(target: str, name: str, file: IO[bytes], raw: Mapping[str, Any], *, actor: User) -> Upload:
    """Take a file and begin to check it."""
    importer.get_editable(Policy(actor), target)
    options = Options.of(raw)
    with upload_work.received(file) as copy, writing(actor) as policy:
        importer.get_editable(policy, target)
        upload = upload_work.keep(policy, name, copy, target=target, options=asdict(options))
    return upload_work.start(upload, check_and_store, Report())


def check(upload_id: int, raw: Mapping[str, Any], *, actor: User) -> Upload:
    """Check the file again, with some of its options changed."""
    return _restart(upload_id, UploadStage.CHECKING, raw, actor)


def apply(upload_id: int, *, actor: User, skip_invalid: bool = False) -> Upload:
    """Store what the preview showed. If the file would now do something else, it shows that."""
    raw = {"skip_invalid": True} if skip_invalid else {}
    return _restart(upload_id, UploadStage.STORING, raw, actor)


def discard(upload_id: int, *, actor: User) -> None:
    with writing(actor) as policy:
        upload_work.remove(visible(policy).where(Upload.id == load(policy, upload_id).id))


def undone(upload: Upload) -> tuple[int, int]:
    """How many of an import's submissions were reverted or turned down, and how many it made."""
    if upload.operation is None:
        return 0, 0
    made: Any = Submission.select(Submission.status, fn.COUNT(Submission.id))
    made = made.where(Submission.operation == upload.operation).group_by(Submission.status)
    counts: dict[State, int] = dict(made.tuples())
    closed = (State.REVERTED, State.DENIED, State.DELETED)
    return sum(counts.get(state, 0) for state in closed), sum(counts.values())


def _restart(upload_id: int, stage: UploadStage, raw: Mapping[str, Any], actor: User) -> Upload:
    with writing(actor) as policy:
        upload = load(policy, upload_id)
        upload_work.require_idle(upload)
        options = Options.of(upload.options | dict(raw))
        if stage is UploadStage.STORING:
            if upload.problem:
                raise Conflict(_("Preview the file again first. %(why)s", why=upload.problem))
            importer.require_valid(Report(**upload.report or {}), options)
        upload.options = asdict(options)
        upload_work.next_turn(upload, stage)
    return upload_work.start(upload, check_and_store, Report())


def check_and_store(upload: Upload, path: Path, report: Report) -> None:
    """The `Work` of an import: check the file, and store it if the upload's stage says so."""
    actor, options = User.get_by_id(upload.user_id), Options(**upload.options)
    is_storing = upload.stage is UploadStage.STORING
    progress = upload_work.reading_progress(upload, last=50 if is_storing else 100)
    with importer.plan_import(
        upload.target_id, path, options, actor=actor, report=report, progress=progress
    ) as plan:
        if not is_storing:
            return
        shown = upload.report or {}
        if any(getattr(report, name) != shown.get(name) for name in COUNTS):
            report.notes.append(_("The records have changed since the preview. This is a new one."))
            return
        with writing(actor):
            if upload_work.finish(upload, report):
                stored = upload_work.storing_progress(upload)
                importer.store(plan, options, actor=actor, progress=stored)
