"""A table from a file, by page and API: the file waits while its proposal is corrected."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from portal.core import parsers
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.imports import new_table, table_names, upload_work, uploads
from portal.imports.proposal import Corrections, Proposal
from portal.imports.schemas import Options
from portal.models import User, Values
from portal.models.uploads import Upload, UploadStage
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing

LAYOUT = ("sheet", "encoding", "no_header")
"""The options on which a file's headings depend."""
ONLY_FOR_IMPORTS: Values = {"mapping": {}, "key": None, "no_key": False, "create_missing": False}


@dataclass
class Preview:
    """The last proposal that could be made, and the `LAYOUT` with which the file was read."""

    proposal: Values | None = None
    layout: Values = field(default_factory=dict)


def visible(policy: Policy) -> Any:
    policy.require_admin()
    return upload_work.own(policy).where(Upload.new_table.is_null(False))


def load(policy: Policy, upload_id: object) -> Upload:
    upload: Upload = scopes.one(visible(policy), upload_id)
    return upload


def proposal_of(upload: Upload) -> Proposal | None:
    stored = _preview(upload).proposal
    return Proposal.of(stored) if stored else None


def corrections_of(upload: Upload) -> Corrections:
    return Corrections(**_wanted(upload)["corrections"])


def add(name: str, file: IO[bytes], *, actor: User) -> Upload:
    """Take a file and begin to propose a table for it."""
    Policy(actor).require_admin()
    with upload_work.received(file) as copy, writing(actor) as policy:
        policy.require_admin()
        values = {"new_table": _first_wishes(name), "options": asdict(Options())}
        upload = upload_work.keep(policy, name, copy, **values)
    return upload_work.start(upload, _work, Preview())


def take_over(upload_id: int, *, actor: User) -> Upload:
    """Propose a new table for a file that was uploaded to be imported into another."""
    with writing(actor) as policy:
        policy.require_admin()
        upload = uploads.load(policy, upload_id)
        upload_work.require_idle(upload)
        upload.options = upload.options | ONLY_FOR_IMPORTS
        upload.target, upload.report, upload.new_table = None, None, _first_wishes(upload.name)
        upload_work.next_turn(upload, UploadStage.CHECKING)
    return upload_work.start(upload, _work, Preview())


def correct(upload_id: int, raw: Mapping[str, Any], *, actor: User) -> Upload:
    """Change the table's `name` or `label`, its `corrections` or the `options`, and propose anew.

    Corrections name the fields of the present proposal. Each kind that is given replaces the
    earlier ones of that kind. Raises Invalid and Conflict.
    """
    return _restart(upload_id, UploadStage.CHECKING, raw, actor)


def create(
    upload_id: int, raw: Mapping[str, Any], *, actor: User, skip_invalid: bool = False
) -> Upload:
    """Make the table, after any last changes as `correct` takes them.

    `skip_invalid` skips the rows that the proposal has shown to be invalid. With others, or
    with a problem, nothing is made and the upload has a new proposal.
    """
    options = {**raw.get("options", {}), "skip_invalid": skip_invalid}
    return _restart(upload_id, UploadStage.STORING, {**raw, "options": options}, actor)


def discard(upload_id: int, *, actor: User) -> None:
    with writing(actor) as policy:
        upload_work.remove(visible(policy).where(Upload.id == load(policy, upload_id).id))


def _first_wishes(file_name: str) -> Values:
    label = table_names.label_for_file(file_name)
    return {"name": None, "label": label, "corrections": Corrections().as_json()}


def _wanted(upload: Upload) -> Values:
    return upload.new_table or {}


def _preview(upload: Upload) -> Preview:
    return Preview(**upload.report or {})


def _restart(upload_id: int, stage: UploadStage, raw: Mapping[str, Any], actor: User) -> Upload:
    with writing(actor) as policy:
        upload = load(policy, upload_id)
        upload_work.require_idle(upload)
        names = {name: raw[name] for name in table_names.PARSERS if name in raw}
        wanted = _wanted(upload) | parsers.check(table_names.PARSERS, names)
        wanted["corrections"] = _merged(upload, raw.get("corrections", {})).as_json()
        options = Options.of(upload.options | dict(raw.get("options", {})))
        if raw.get("options", {}).get("key") and options.key not in _field_names(upload):
            raise Invalid.at({"key": _no_such_field(options.key)})
        if stage is UploadStage.STORING:
            if proposal_of(upload) is None or _layout(options) != _preview(upload).layout:
                raise Conflict(_("Look at the proposal for this file first."))
            table_names.free_name(wanted["label"], wanted["name"])
        upload.new_table, upload.options = wanted, asdict(options)
        upload_work.next_turn(upload, stage)
    return upload_work.start(upload, _work, _preview(upload))


def _field_names(upload: Upload) -> list[str]:
    proposal = proposal_of(upload)
    return [proposed.name for proposed in proposal.fields] if proposal else []


def _no_such_field(name: str | None) -> str:
    return _("The proposal has no field %(name)s.", name=name)


def _merged(upload: Upload, raw: Mapping[str, Any]) -> Corrections:
    """The given corrections, with the earlier ones that are of other kinds or of other sheets."""
    names, given, earlier = _field_names(upload), Corrections.of(raw), corrections_of(upload)
    named = {**given.as_json(), "location": (given.location or {}).values()}
    for kind, columns in named.items():
        if unknown := [column for column in columns or () if column not in names]:
            raise Invalid.at({kind: _no_such_field(unknown[0])})
    others = replace(
        given,
        types={n: v for n, v in earlier.types.items() if n not in names} | given.types,
        labels={n: v for n, v in earlier.labels.items() if n not in names} | given.labels,
        left_out=[n for n in earlier.left_out if n not in names] + given.left_out,
    )
    return replace(earlier, **{kind: getattr(others, kind) for kind in raw})


def _layout(options: Options) -> Values:
    return {name: getattr(options, name) for name in LAYOUT}


def _work(upload: Upload, path: Path, preview: Preview) -> None:
    actor, shown = User.get_by_id(upload.user_id), proposal_of(upload)
    options, corrections = Options(**upload.options), corrections_of(upload)
    names = _field_names(upload)
    is_storing = upload.stage is UploadStage.STORING
    progress = upload_work.reading_progress(upload, last=50 if is_storing else 100)

    if _layout(options) != preview.layout:
        plain = replace(options, key=None)
        proposal = new_table.propose(path, plain, Corrections(), actor=actor, progress=progress)
        earlier, names = names, [proposed.name for proposed in proposal.fields]
        if preview.layout.get("sheet") == options.sheet and len(earlier) == len(names):
            # The same columns under other headings: the corrections stay with their columns.
            renamed = dict(zip(earlier, names, strict=True))
            options, corrections = _for_fields(renamed, options, corrections)
            wanted = _wanted(upload) | {"corrections": corrections.as_json()}
            upload_work.update(upload, options=asdict(options), new_table=wanted)
        preview.proposal, preview.layout = proposal.as_json(), _layout(options)
        if corrections == Corrections() and not options.key:
            return

    options, corrections = _for_fields(dict(zip(names, names, strict=True)), options, corrections)
    with new_table.plan(path, options, corrections, actor=actor, progress=progress) as plan:
        preview.proposal = plan.proposal.as_json()
        if not is_storing or shown is None:
            return
        if options.skip_invalid and plan.proposal.invalid and _skips_others(plan.proposal, shown):
            raise Conflict(
                _("Other rows are invalid now, so nothing was made. Look at them first.")
            )
        with writing(actor):
            label = _wanted(upload)["label"]
            name = table_names.free_name(label, _wanted(upload)["name"])
            stored = upload_work.storing_progress(upload)
            new_table.store(name, label, plan, actor=actor, progress=stored, file_name=upload.name)
            if not upload_work.finish(upload, preview, target=name):
                raise Conflict(upload_work.interruption_message())


def _skips_others(proposal: Proposal, shown: Proposal) -> bool:
    now, before = ({error["line"] for error in each.errors} for each in (proposal, shown))
    return proposal.invalid > shown.invalid or not now <= before


def _for_fields(
    names: Mapping[str, str], options: Options, corrections: Corrections
) -> tuple[Options, Corrections]:
    """What was chosen for the fields in `names`, under the names that it gives them."""
    kept = {old: new for old, new in names.items() if old not in corrections.left_out}
    title, location = corrections.title_fields, corrections.location
    if title:
        title = [kept[name] for name in title if name in kept] or None
    if location:
        is_whole = all(name in kept for name in location.values())
        location = {axis: kept[name] for axis, name in location.items()} if is_whole else None
    return replace(options, key=kept.get(options.key or "")), Corrections(
        types={names[n]: chosen for n, chosen in corrections.types.items() if n in names},
        labels={names[n]: label for n, label in corrections.labels.items() if n in names},
        left_out=[names[name] for name in corrections.left_out if name in names],
        title_fields=title,
        location=location,
    )
