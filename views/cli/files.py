"""Commands that import and export files."""

from pathlib import Path

import click

from portal.views.cli.frame import acting, main, require_target, say, start

MOST_ERRORS_SHOWN = 50


def _pairs(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [each.rpartition("=") for each in given]
    if not all(column and field for column, _equals, field in pairs):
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
    callback=_pairs,
    help="Put a column into a field of another name.",
)
@click.option("--dry-run", is_flag=True, help="Say what would happen, and store nothing.")
def import_(
    target: str, file: Path, name: str | None, mapping: dict[str, str], dry_run: bool
) -> None:
    """Import a UTF-8 CSV or JSON file: every row, or none."""
    from portal.records import files, imports, tables

    start()
    require_target(target, [table.name for table in tables.every()])
    report = imports.run(
        target, files.read(file), actor=acting(name), mapping=mapping, dry_run=dry_run
    )
    if report.unused_columns:
        say(f"Unused columns: {', '.join(map(repr, report.unused_columns))}")
    for error in report.errors[:MOST_ERRORS_SHOWN]:
        place = f", column {error.column!r}, value {error.value!r:.60}" if error.column else ""
        say(f"Line {error.line}{place}: {error.cause}")
    if invalid := len({error.line for error in report.errors}):
        raise click.ClickException(f"Invalid rows: {invalid}. Nothing was stored.")
    click.echo(f"{report.new} new, {report.changed} changed, {report.unchanged} unchanged")
    if report.held:
        say(f"Held for a decision: {report.held}.")
    if dry_run:
        say("This was a dry run. Nothing was stored.")


@main.command()
@click.argument("target")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "xlsx", "json"]),
    default="csv",
    show_default=True,
)
@click.option(
    "--output", type=click.Path(dir_okay=False), default="-", help="Default: standard output."
)
def export(target: str, file_format: str, output: str) -> None:
    """Write all records of a target."""
    from portal import storage
    from portal.access.policy import Policy
    from portal.records import exports, tables

    start()
    require_target(target, [table.name for table in tables.every()])
    table = tables.get(target)
    try:
        with storage.snapshot(), click.open_file(output, "wb") as file:
            for piece in exports.export(table, table.select(Policy(acting(None))), file_format):
                file.write(piece)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise click.FileError(output, error.strerror) from None
