"""Commands that back up, restore and move a portal."""

from pathlib import Path

import click

from portal.views.cli.frame import main, say, start


@main.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def backup(file: Path) -> None:
    """Write the whole portal and its keys to one file, also while serving."""
    from portal import storage
    from portal.operations import backups

    start()
    backups.back_up(file)
    say(f"Wrote {file}. It holds the keys: keep it where only you can read it.")
    if not storage.is_sqlite() and (adopted := backups.adopted_tables()):
        say(f"Back these adopted tables up with their application: {', '.join(adopted)}.")


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def restore(file: Path) -> None:
    """Bring a backup into an unused portal, on either kind of database."""
    from portal.models import database
    from portal.operations import backups

    start()
    if former_key := backups.restore(file):
        say(f"The seal key that was in this folder is kept as {former_key}.")
    if absent := backups.absent_from(database.obj):
        say(
            f"These adopted tables are not in this database: {', '.join(absent)}. "
            "Bring them in before you serve, or the rights on their records will end."
        )
    say("Restored. Run “steward check” to test it.")


@main.command("move-to")
@click.argument("database_url")
def move_to(database_url: str) -> None:
    """Copy a SQLite portal to an empty PostgreSQL database. Stop serving first."""
    from portal.operations import backups

    start()
    backups.move_to(database_url)
    say("Copied. Set STEWARD_DATABASE_URL to the new database, and keep the same keys.")
