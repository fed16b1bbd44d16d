"""Commands that import and export files."""

from __future__ import annotations

import contextlib
import gc
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from portal.views.cli.base import actor_named, main, require_target, say, start
from portal.views.cli.progress import progress_bar

if TYPE_CHECKING:
    from portal.imports.schemas import Report

MOST_ERRORS_SHOWN = 50
MOST_DIFFERENCES_SHOWN = 20


def _mapping(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [pair.rpartition("=") for pair in given]
    if not all(column for column, _equals, _field in pairs):
        raise click.BadParameter("write COLUMN=FIELD")
    return {column: field for column, _equals, field in pairs}


@main.command("import")
@click.argument("target")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--as", "name", metavar="NAME", help="Import with this user's rights.")
@click.option(
    "--map",
    "mapping",
    metavar="COLUMN=FIELD",
    multiple=True,
    callback=_mapping,
    help="Put a column, by heading or number, into a field. COLUMN= leaves it out.",
)
@click.option("--key", metavar="FIELD", help="The field on which rows match records.")
@click.option("--no-key", is_flag=True, help="The file's ids are another system's.")
@click.option("--no-header", is_flag=True, help="The first row is a record, too.")
@click.option("--keep-totals", is_flag=True, help="Read totals and footnotes as records.")
@click.option("--create-missing", is_flag=True, help="Create the related records that are named.")
@click.option("--skip-invalid", is_flag=True, help="Store the valid rows all the same.")
@click.option("--dry-run", is_flag=True, help="Say what would happen, and store nothing.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="What 1,234 is read by.")
@click.option(
    "--dates", type=click.Choice(["day-first", "month-first", "year-first"]), help="For 03/04/30."
)
@click.option("--percent", type=click.Choice(["number", "fraction"]), help="19% as 19, or as 0.19.")
@click.option("--zone", metavar="NAME", help="The time zone of the table's times, such as UTC.")
@click.option("--encoding", metavar="NAME", help="Such as cp1252, where the file does not show it.")
@click.option("--sheet", metavar="NAME", help="Default: the one on which most headings match.")
def import_(target: str, file: Path, name: str | None, dry_run: bool, **raw: Any) -> None:
    """Import a CSV, TSV, XLSX, XLS, ODS or JSON file: every row, or none."""
    from portal.imports import importer
    from portal.imports.schemas import Options, Report
    from portal.records import tables

    start()
    require_target(target, [table.name for table in tables.all_tables()])
    actor, options = actor_named(name), Options.of(raw)
    with contextlib.ExitStack() as stack:
        gc.freeze()  # or the collector walks all loaded code again for every few thousand rows
        stack.callback(gc.unfreeze)
        report = Report()
        try:
            with progress_bar("Checking") as progress:
                checking = importer.plan_import(
                    target, file, options, actor=actor, report=report, progress=progress
                )
                plan = stack.enter_context(checking)
        finally:
            _print_warnings(report, file)
        _print_report(report, with_differences=dry_run)
        if not dry_run:
            with progress_bar("Storing") as progress:
                operation = importer.store(plan, options, actor=actor, progress=progress)
            if report.new or report.changed:
                say(f"To undo this import: steward revert --operation {operation}")
    counts = f"{report.new} new, {report.changed} changed, {report.unchanged} unchanged"
    click.echo(counts + (f", {report.invalid} invalid" if report.invalid else ""))
    if report.held:
        say(f"Held for a decision: {report.held}.")
    if dry_run:
        importer.require_valid(report, options)
        say("This was a dry run. Nothing was stored.")


def _print_warnings(report: Report, file: Path) -> None:
    for warning in report.warnings:
        say(f"Warning: {warning}")
    if report.mostly_unused:
        say(f"To make a new table: steward table create NAME --from {shlex.quote(str(file))}")


def _print_report(report: Report, *, with_differences: bool) -> None:
    for note in report.notes:
        say(note)
    if report.unused_columns:
        say(f"Unused columns: {', '.join(map(repr, report.unused_columns))}")
    for target, count in report.created.items():
        say(f"Missing in {target}, to be created: {count}.")
    for row in report.differences[: MOST_DIFFERENCES_SHOWN * with_differences]:
        changes = (
            f"{name} {row['old'][name]!r:.40} -> {value!r:.40}"
            if row["old"]
            else f"{name} {value!r:.40}"
            for name, value in row["new"].items()
        )
        say(f"Line {row['line']} {'changes' if row['old'] else 'adds'}: {', '.join(changes)}")
    print_errors(report.errors)


def print_errors(errors: list[dict[str, Any]]) -> None:
    for error in errors[:MOST_ERRORS_SHOWN]:
        place = error["column"] and f", column {error['column']!r}, value {error['value']!r:.60}"
        say(f"Line {error['line']}{place or ''}: {error['cause']}")
    if len(errors) > MOST_ERRORS_SHOWN:
        say(f"These are the first {MOST_ERRORS_SHOWN} errors.")


@main.command()
@click.argument("target")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "xlsx", "json"]),
    help="Default: what --output ends in, or else csv.",
)
@click.option(
    "--output", type=click.Path(dir_okay=False), default="-", help="Default: standard output."
)
@click.option("--bom", is_flag=True, help="Begin a CSV with a byte-order mark, which Excel needs.")
def export(target: str, file_format: str | None, output: str, bom: bool) -> None:
    """Write all records of a target."""
    from portal.db import storage
    from portal.policy.policy import Policy
    from portal.records import tables
    from portal.tabular import exports

    start(needs_key=False)
    require_target(target, [table.name for table in tables.all_tables()])
    table, ending = tables.get(target), Path(output).suffix[1:].lower()
    file_format = file_format or (ending if ending in exports.FORMATS else "csv")
    try:
        with storage.snapshot():
            policy = Policy(actor_named(None))
            pieces = exports.export(table, table.select(policy), file_format, policy=policy)
            if bom:
                pieces = exports.with_byte_order_mark(pieces, file_format)
            with click.open_file(output, "wb") as file:
                file.writelines(pieces)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise click.FileError(output, error.strerror) from None
