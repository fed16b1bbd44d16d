"""The command that makes a table, empty or from a file."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from portal.views.cli.base import actor_named, main, say, start
from portal.views.cli.import_export import print_errors
from portal.views.cli.progress import progress_bar

if TYPE_CHECKING:
    from portal.imports.proposal import Proposal, ProposedField


def _types(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    from portal.imports.proposal import split_type

    types = {}
    for column, _equals, chosen in (pair.rpartition("=") for pair in given):
        if not column:
            raise click.BadParameter("write COLUMN=TYPE")
        try:
            split_type(chosen)
        except ValueError as error:
            raise click.BadParameter(f"{column}: {error}") from None
        types[column] = chosen
    return types


@main.group()
def table() -> None:
    """Make tables."""


@table.command()
@click.argument("name")
@click.option(
    "--from",
    "file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A CSV, TSV, XLSX, XLS, ODS or JSON file. Default: an empty table.",
)
@click.option("--label", help="What pages call the table. Default: its name.")
@click.option(
    "--type",
    "types",
    metavar="COLUMN=TYPE",
    multiple=True,
    callback=_types,
    help="Such as text, date or reference:TABLE, in place of the proposed type. "
    "Without --from, it adds a field.",
)
@click.option("--leave-out", metavar="COLUMN", multiple=True, help="Make no field of a column.")
@click.option("--key", metavar="COLUMN", help="The column on which later imports match.")
@click.option("--no-key", is_flag=True, help="Let later imports match on no column.")
@click.option("--dry-run", is_flag=True, help="Print the proposal, and make nothing.")
@click.option("--skip-invalid", is_flag=True, help="Store the valid rows all the same.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="What 1,234 is read by.")
@click.option(
    "--dates", type=click.Choice(["day-first", "month-first", "year-first"]), help="For 03/04/30."
)
@click.option("--zone", metavar="NAME", help="The time zone in which to keep times with offsets.")
@click.option("--percent", type=click.Choice(["number", "fraction"]), help="19% is 19, or 0.19.")
@click.option("--encoding", metavar="NAME", help="Such as cp1252, where the file does not show it.")
@click.option("--sheet", metavar="NAME", help="Which sheet of a workbook to read.")
@click.option("--no-header", is_flag=True, help="The first row is a record, not headings.")
@click.option("--keep-totals", is_flag=True, help="Read totals and footnotes as records.")
def create(
    name: str,
    file: Path | None,
    label: str | None,
    types: dict[str, str],
    leave_out: tuple[str, ...],
    dry_run: bool,
    **raw: Any,
) -> None:
    """Make a governed table, with a field for each column of a file: all of it, or nothing."""
    from portal.imports import new_table
    from portal.imports.proposal import ITSELF, Corrections
    from portal.imports.schemas import Options
    from portal.records import made_names

    if file is None and (leave_out or any(raw[option] for option in raw.keys() - {"key"})):
        raise click.UsageError("Without --from, give only --label, --type, --key and --dry-run.")
    start()
    made_names.require_free_table_name(name)
    own = {f"reference:{name}": f"reference:{ITSELF}"}
    types = {column: own.get(chosen, chosen) for column, chosen in types.items()}
    corrections = Corrections.of({"types": types, "left_out": leave_out})
    actor, options = actor_named(None), Options.of(raw)
    with contextlib.ExitStack() as stack:
        with progress_bar("Checking") as progress:
            checking = new_table.plan(file, options, corrections, actor=actor, progress=progress)
            plan = stack.enter_context(checking)
        proposal = plan.proposal
        click.echo("\n".join(_described(proposal, name)), err=not dry_run)
        print_errors(proposal.errors)
        if dry_run:
            new_table.require_valid(proposal, options)
            say("This was a dry run. Nothing was made.")
            return
        with progress_bar("Storing") as progress:
            source = file.name if file else None
            new_table.store(name, label, plan, actor=actor, progress=progress, file_name=source)
    counts = f"{len(plan.fields)} fields, {proposal.count - proposal.invalid} records"
    skipped = f", {proposal.invalid} invalid" if proposal.invalid else ""
    click.echo(f"Made {name}: {counts}{skipped}")
    say("It is closed to all but administrators. Open it with: steward grant")


def _described(proposal: Proposal, name: str) -> list[str]:
    lines = list(proposal.notes)
    width = max((len(field.name) for field in proposal.fields), default=0)
    for field in proposal.fields:
        chosen = "left out" if field.left_out else _type(field.type, name)
        heading = f"  {field.label!r}" if field.label != field.name else ""
        lines.append(f"{field.name:{width}}  {chosen:9}{heading}".rstrip())
        lines += (f"    {line}" for line in _remarks(field, name))
    if proposal.title_fields:
        lines.append(f"Title: {', '.join(proposal.title_fields)}")
    if proposal.location:
        lines.append(f"Location: {', '.join(proposal.location.values())}")
    if proposal.import_key:
        lines.append(f"Later imports match on: {proposal.import_key}")
    elif proposal.count:
        lines.append("Later imports add each row that equals no record, unless there is a --key.")
    return lines


def _remarks(field: ProposedField, name: str) -> list[str]:
    lines = list(field.notes)
    if field.choices:
        lines.append(f"Choices: {', '.join(map(repr, field.choices))}"[:500])
    for offer in () if field.left_out else field.offers:
        lines.append(f"Offered: --type {field.name}={_type(offer.type, name)}  {offer.text}")
        lines += (f"    Line {cell['line']}: {cell['value']!r}" for cell in offer.cells)
    return lines


def _type(chosen: str, name: str) -> str:
    from portal.imports.proposal import ITSELF

    return f"reference:{name}" if chosen == f"reference:{ITSELF}" else chosen
