"""Commands that migrate and check the database."""

import sys
from collections.abc import Iterable

import click

from portal.views.cli.base import main, say, start


@main.command()
def migrate() -> None:
    """Bring the database up to date."""
    for step in start(needs_key=False):
        say(f"Applied {step}.")
    say("The database is up to date.")


@main.command()
def check() -> None:
    """Test every invariant, and the log's seal."""
    from portal.checks import invariants
    from portal.db import storage

    start(needs_key=False)
    failed = False
    with storage.snapshot():
        for find_violations, description in invariants.all_checks().items():
            if _report("FAILED", description, find_violations()):
                failed = True
            else:
                click.echo(f"{'ok':<7}{description}")
        differences = invariants.adopted_differences()
        _report("notice", "Adopted records were changed outside Steward", differences)
    sys.exit(1 if failed else 0)


def _report(word: str, heading: str, findings: Iterable[str]) -> bool:
    """Print findings under a heading as they come. Returns whether there were any."""
    found = False
    for finding in findings:
        if not found:
            click.echo(f"{word:<7}{heading}")
        found = True
        click.echo(f"{'':<7}{finding}")
    return found
