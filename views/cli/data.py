"""Commands that migrate and check the database."""

import sys

import click

from portal.views.cli.frame import main, say, start


@main.command()
def migrate() -> None:
    """Bring the database up to date."""
    for step in start():
        say(f"Applied {step}.")
    say("The database is up to date.")


@main.command()
def check() -> None:
    """Test every invariant, and the log's seal."""
    from portal import storage
    from portal.audit import checks

    start()
    failed = False
    with storage.snapshot():
        for each, promise in checks.every().items():
            breaches = list(each())
            failed |= bool(breaches)
            click.echo(f"{'FAILED' if breaches else 'ok':<7}{promise}")
            for breach in breaches:
                click.echo(f"{'':<7}{breach}")
    sys.exit(1 if failed else 0)
