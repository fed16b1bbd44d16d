"""Importing a file with the importer's rights: all of its rows, or none.

Reading and checking come first and block nobody. Only storing is a write.
"""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

from portal.core.errors import Invalid
from portal.core.i18n import ngettext
from portal.imports import mapping
from portal.imports.planner import Plan, Planner
from portal.imports.schemas import Options, Progress, Report
from portal.imports.spool import Spool
from portal.imports.writer import PlanWriter
from portal.models import Level
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import operation_id, writing
from portal.records import tables
from portal.records.tables import Table
from portal.tabular import files
from portal.tabular.cells import printable
from portal.tabular.files import Sheet


def get_editable(policy: Policy, target: str) -> Table:
    table = tables.get_visible(policy, target)
    if not policy.holds_anywhere(Level.EDITOR, target):
        policy.require(Level.EDITOR, target)
    return table


@contextlib.contextmanager
def plan_import(
    target: str,
    path: Path,
    options: Options,
    *,
    actor: Actor,
    report: Report | None = None,
    progress: Progress = lambda share: None,
) -> Iterator[Plan]:
    """Check a file. A `report` that is given keeps what was learnt even if the file is refused."""
    policy, report = Policy(actor), report or Report()
    table = get_editable(policy, target)
    names = (name for column in table.with_key.values() for name in mapping.names_of(column))
    with (
        tempfile.TemporaryDirectory(prefix="steward-") as folder,
        contextlib.closing(Spool(Path(folder))) as spool,
    ):
        sheet = files.read(
            path,
            Path(folder),
            expected=[*names, *options.mapping],
            encoding=options.encoding,
            sheet=options.sheet,
            no_header=options.no_header,
            keep_totals=options.keep_totals,
        )
        report.columns, report.sheets, report.notes = sheet.columns, sheet.sheets, sheet.notes
        report.sheet, report.examples = sheet.sheet, _examples(sheet)
        plan = Plan(target, report, spool)
        Planner(policy, table, sheet, options, plan).run(progress)
        yield plan


def require_valid(report: Report, options: Options) -> None:
    if report.invalid and not options.skip_invalid:
        raise Invalid(
            ngettext(
                "%(num)d row is invalid, so nothing was stored. Mend or skip it (--skip-invalid).",
                "%(num)d rows are invalid, so nothing was stored. "
                "Mend or skip them (--skip-invalid).",
                report.invalid,
            )
        )


def store(
    plan: Plan, options: Options, *, actor: Actor, progress: Progress = lambda share: None
) -> str:
    """Store a plan, and return the operation id that its submissions and log entries share."""
    require_valid(plan.report, options)
    with writing(actor) as policy:
        PlanWriter(policy, plan).run(progress)
        return operation_id()


def _examples(sheet: Sheet) -> list[str]:
    """For each column, the first of its cells that holds something."""
    found = [""] * len(sheet.columns)
    for _line, row in itertools.islice(sheet.rows(), 20):
        for place, cell in enumerate(row[: len(found)]):
            if not found[place] and not files.is_empty(cell):
                found[place] = printable(cell, 60)
    return found
