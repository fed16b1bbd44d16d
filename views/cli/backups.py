"""Commands that back up, restore and move a portal."""

from pathlib import Path

import click

from portal.views.cli.base import main, say, start


@main.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def backup(file: Path) -> None:
    """Write the whole portal and its keys to one file, also while serving."""
    from portal.operations import backups

    start()
    notes = backups.back_up(file)
    say(*notes, f"Wrote {file}. It holds the keys: keep it where only you can read it.")


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def restore(file: Path) -> None:
    """Bring a backup into an unused portal, on either kind of database."""
    from portal.operations import backups

    start()
    say(*backups.restore(file), "Restored. Run “steward check” to test it.")


@main.command("move-to")
@click.argument("database_url")
def move_to(database_url: str) -> None:
    """Copy a SQLite portal to an empty PostgreSQL database. Stop serving first."""
    from portal.operations import backups

    start()
    notes = backups.move_to(database_url)
    say(*notes, "Copied. Set STEWARD_DATABASE_URL to the new database, and keep the same keys.")
