"""Adding the columns that an import would leave out to its table, as fields."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from portal.core.errors import Conflict, Refusal
from portal.core.i18n import _
from portal.imports import new_table, upload_work, uploads
from portal.imports.proposal import Corrections
from portal.imports.schemas import Options, Report
from portal.models import User
from portal.models.uploads import Upload, UploadStage
from portal.policy.transaction import writing
from portal.records import fields, tables

RULES = ("required", "unique", "min", "max")
"""One file says too little about a table's other records to set these."""


def left_out(report: Report) -> list[str]:
    return [heading for heading in report.unused_columns if heading]


def add(upload_id: int, raw: Mapping[str, Any], *, actor: User) -> Upload:
    """Add all such columns or none, with the proposed types, and preview the import again.

    `raw` changes options first. Raises Conflict unless Steward has made the table.
    """
    with writing(actor) as policy:
        policy.require_admin()
        upload = uploads.load(policy, upload_id)
        upload_work.require_idle(upload)
        fields.require_made(tables.get(upload.target_id))
        if not left_out(Report(**upload.report or {})):
            raise Conflict(_("No column of this file is left out."))
        upload.options = asdict(Options.of(upload.options | dict(raw)))
        upload_work.next_turn(upload, UploadStage.CHECKING)
    return upload_work.start(upload, _add_and_check, Report())


def _add_and_check(upload: Upload, path: Path, report: Report) -> None:
    shown = Report(**upload.report or {})
    try:
        _add(upload, path, shown)
    except Refusal:
        vars(report).update(vars(shown))  # the earlier preview stays beside the problem
        raise
    finally:
        tables.invalidate_cache()
    uploads.check_and_store(upload, path, report)


def _add(upload: Upload, path: Path, shown: Report) -> None:
    actor, options = User.get_by_id(upload.user_id), Options(**upload.options)
    wanted = {heading for heading in left_out(shown) if not options.mapping.get(heading)}
    reading = replace(options, mapping={}, key=None, sheet=options.sheet or shown.sheet)
    progress = upload_work.reading_progress(upload)
    with new_table.plan(path, reading, Corrections(), actor=actor, progress=progress) as plan:
        proposed = {
            field.heading: plan.fields[field.name].as_json()
            for field in plan.proposal.fields
            if field.heading in wanted and field.name in plan.fields
        }
    with writing(actor):
        mapping = dict(options.mapping)
        for heading, settings in proposed.items():
            raw = {name: value for name, value in settings.items() if name not in RULES}
            mapping[heading] = fields.add(upload.target_id, raw, actor=actor).name
        upload.options = asdict(replace(options, mapping=mapping, sheet=reading.sheet))
        if not upload_work.update(upload, options=upload.options):
            raise Conflict(upload_work.interruption_message())
