"""Making a table from a file: first a proposal, then the table with all of its rows, or nothing."""

import itertools
import tempfile
from pathlib import Path

from portal.db.field_settings import FieldSettings, FieldType
from portal.imports import field_names
from portal.imports.proposal import Corrections, Proposal, ProposedField
from portal.imports.schemas import Options, Progress
from portal.policy.policy import Actor, Policy
from portal.records import made_tables
from portal.records.tables import Table
from portal.tabular import files
from portal.tabular.cells import printable


def propose(
    path: Path,
    options: Options,
    corrections: Corrections,
    *,
    actor: Actor,
    progress: Progress = lambda share: None,
) -> Proposal:
    Policy(actor).require_admin()
    with tempfile.TemporaryDirectory(prefix="steward-") as folder:
        sheet = files.read(path, Path(folder), encoding=options.encoding, sheet=options.sheet)
        names = field_names.from_headings(sheet.columns)
        fields = [
            ProposedField(name, heading, heading or name, "text", "text")
            for name, heading in zip(names, sheet.columns, strict=True)
        ]
        rows = [list(map(printable, row)) for _line, row in itertools.islice(sheet.rows(), 5)]
        return Proposal(fields, rows, sheet.count, sheets=sheet.sheets, notes=sheet.notes)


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
    proposal = propose(path, options, corrections, actor=actor)
    fields = {f.name: FieldSettings(label=f.label, type=FieldType.TEXT) for f in proposal.fields}
    with tempfile.TemporaryDirectory(prefix="steward-") as folder:
        sheet = files.read(path, Path(folder), encoding=options.encoding, sheet=options.sheet)
        rows = ([printable(cell, None) or None for cell in row] for _line, row in sheet.rows())
        return made_tables.create(name, label, fields, actor=actor, rows=rows), proposal
