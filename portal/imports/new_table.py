"""Making a table from a file: first a proposal, then the table with all of its rows, or nothing.

Reading and checking come first and block nobody. Only storing is a write.
"""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.field_settings import FieldSettings
from portal.imports import importer
from portal.imports.first_rows import FirstRows
from portal.imports.proposal import ITSELF, Corrections, Proposal
from portal.imports.proposer import Proposer
from portal.imports.schemas import Options, Progress, Report
from portal.imports.spool import Spool
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import fields, made_names, made_tables, tables
from portal.records.tables import Table
from portal.tabular import files
from portal.tabular.cells import printable
from portal.tabular.sheet import Sheet


@dataclass(frozen=True)
class TablePlan:
    """A checked file. Its `rows` can be read until the plan is closed."""

    proposal: Proposal
    fields: dict[str, FieldSettings]
    rows: FirstRows
    options: Options


@contextlib.contextmanager
def plan(
    path: Path | None,
    options: Options,
    corrections: Corrections,
    *,
    actor: Actor,
    progress: Progress = lambda share: None,
) -> Iterator[TablePlan]:
    """Check a file. Raises Invalid if it cannot be read, or a correction names no column.

    A correction that the cells do not allow is told in the proposal, and refused by `store`.
    Without a file, the table has no rows, and a field for each of the corrections' `types`.
    """
    Policy(actor).require_admin()
    with (
        tempfile.TemporaryDirectory(prefix="steward-") as folder,
        contextlib.closing(Spool(Path(folder))) as spool,
    ):
        sheet = _read(path, Path(folder), options, corrections)
        proposer = Proposer(sheet, options, corrections, spool)
        proposal = proposer.run(progress)
        settings = {draft.name: draft.settings(options) for draft in proposer.kept}
        yield TablePlan(proposal, settings, proposer.rows, options)


def propose(
    path: Path,
    options: Options,
    corrections: Corrections,
    *,
    actor: Actor,
    progress: Progress = lambda share: None,
) -> Proposal:
    with plan(path, options, corrections, actor=actor, progress=progress) as planned:
        return planned.proposal


def require_valid(proposal: Proposal, options: Options) -> None:
    """Raise Invalid unless the table can be made as it is proposed."""
    problems = [
        _("Column %(name)s: %(why)s", name=field.heading or field.name, why=field.problem)
        for field in proposal.fields
        if field.problem
    ]
    if problems:
        raise Invalid(" ".join(problems))
    importer.require_valid(Report(invalid=proposal.invalid), options)


def store(
    name: str,
    label: str | None,
    planned: TablePlan,
    *,
    actor: Actor,
    progress: Progress = lambda share: None,
    file_name: str | None = None,
) -> Table:
    """Make the table of a plan in one write. `file_name` is logged."""
    proposal = planned.proposal
    require_valid(proposal, planned.options)
    count = proposal.count - proposal.invalid

    def rows() -> Iterator[list[Any]]:
        for done, row in enumerate(planned.rows):
            if not done % 1000:
                progress(done / count)
            yield row
        progress(1)

    with writing(actor):
        for settings in planned.fields.values():
            if settings.target and settings.target != ITSELF and settings.by:
                _make_unique(settings.target, settings.by, actor)
        made_tables.create(
            name,
            label,
            {
                field: replace(settings, target=name) if settings.target == ITSELF else settings
                for field, settings in planned.fields.items()
            },
            actor=actor,
            rows=rows(),
            setup={
                "title_fields": proposal.title_fields,
                "location": proposal.location,
                "import_key": proposal.import_key,
            },
            origin={"rows": count} | ({"file": printable(file_name)} if file_name else {}),
        )
    tables.invalidate_cache()
    return tables.get(name)


def create(
    name: str,
    label: str | None,
    path: Path,
    options: Options,
    corrections: Corrections,
    *,
    actor: Actor,
    progress: Progress = lambda share: None,
    file_name: str | None = None,
) -> tuple[Table, Proposal]:
    """`plan` and `store` in one."""
    Policy(actor).require_admin()
    made_names.require_free_table_name(name)
    checking = plan(path, options, corrections, actor=actor, progress=lambda n: progress(0.7 * n))
    with checking as planned:
        table = store(
            name,
            label,
            planned,
            actor=actor,
            progress=lambda share: progress(0.7 + 0.3 * share),
            file_name=file_name,
        )
        return table, planned.proposal


def _read(path: Path | None, folder: Path, options: Options, corrections: Corrections) -> Sheet:
    if path is None:
        return Sheet(list(corrections.types), lambda: iter(()), 0)
    sheet = files.read(
        path,
        folder,
        encoding=options.encoding,
        sheet=options.sheet,
        no_header=options.no_header,
        keep_totals=options.keep_totals,
    )
    if not sheet.columns:
        raise Invalid(_("The file is empty."))
    return sheet


def _make_unique(target: str, name: str, actor: Actor) -> None:
    """Files can name records only by a field in which no two of them are alike."""
    column = tables.get(target).columns.get(name)
    if column is None or not column.unique:
        fields.change(target, name, {"unique": True}, actor=actor)
