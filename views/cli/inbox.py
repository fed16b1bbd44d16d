"""Commands for the statement inbox."""

from pathlib import Path

import click

from portal.core.errors import Invalid
from portal.views.cli.base import actor_named, main, say, start


@main.group("inbox")
def inbox_commands() -> None:
    """The inbox from which statements are started."""


@inbox_commands.command()
@click.argument(
    "files",
    metavar="FILE.eml...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@click.option("--as", "name", metavar="NAME", help="Add them as this official.")
def add(files: tuple[Path, ...], name: str | None) -> None:
    """Add mails from files. Prints the number and subject of each."""
    from portal.statements import inbox

    start()
    actor, refused = actor_named(name), 0
    for file in files:
        try:
            row, is_new = inbox.add(file.read_bytes(), actor=actor)
        except (Invalid, OSError) as error:
            say(f"{click.format_filename(file)}: {error}")
            refused += 1
            continue
        click.echo(f"{row.id}\t{row.subject}")
        if not is_new:
            say(f"{click.format_filename(file)}: This mail is in the inbox already.")
    if refused:
        raise click.ClickException(f"Not added: {refused} of {len(files)}.")
