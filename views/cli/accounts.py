"""Commands for users."""

import sys

import click

from portal.views.cli.frame import main, say, start, user_named

ROLES = ("admin", "support", "moderator", "reviewer", "business", "private", "user")


@main.group()
def user() -> None:
    """Add and erase users, and make their links and tokens."""


@user.command()
@click.argument("name")
@click.option("--email", required=True)
@click.option("--role", type=click.Choice(ROLES), default="user", show_default=True)
@click.option("--password-stdin", is_flag=True, help="Read the password from standard input.")
def add(name: str, email: str, role: str, password_stdin: bool) -> None:
    """Add an active account. Without a password, print a link that sets one."""
    from portal.accounts import users
    from portal.models import Agent

    password = None
    if password_stdin:
        password = sys.stdin.buffer.readline().decode(errors="surrogateescape").rstrip("\r\n")
    start()
    raw = {"username": name, "email": email, "role": role}
    added = users.add(raw, actor=Agent.OPERATOR, password=password)
    say(f"Added {added.username} as {role}.")
    if password is None:
        _print_password_link(added.id)


@user.command()
@click.argument("name")
def reset(name: str) -> None:
    """Print a link that sets a new password and clears the second factor."""
    start()
    _print_password_link(user_named(name).id, clears_factor=True)


@user.command()
@click.argument("name")
@click.option("--dry-run", is_flag=True, help="Only list where else the person is mentioned.")
@click.option("--word", "words", multiple=True, help="Blank this, not the suggested terms.")
@click.option(
    "--keep-files", is_flag=True, help="Remove no file in which a term cannot be blanked."
)
@click.option("--new-keys", is_flag=True, help="Give adopted records named after them new keys.")
@click.option("--yes", is_flag=True, help="Do not ask first.")
def erase(
    name: str, dry_run: bool, words: tuple[str, ...], keep_files: bool, new_keys: bool, yes: bool
) -> None:
    """Make an account an anonymous placeholder, and blank the person's name everywhere."""
    from portal.accounts import erasure
    from portal.models import Agent

    start()
    person = user_named(name)
    findings = erasure.preview(person.id, actor=Agent.OPERATOR, words=words)
    typed = {word.casefold() for word in words}
    chosen = [f for f in findings if (f.text.casefold() in typed if words else f.is_suggested)]
    # Files are suggested, and keys are not.
    removals = {
        each: not keep_files if each.is_suggested else new_keys
        for finding in chosen
        for each in finding.removals
    }
    if dry_run or not yes:
        for each in findings:
            reach = "everywhere" if each in chosen else "own texts only"
            stays = f"\tstays in {', '.join(each.stays_in)}" if each.stays_in else ""
            click.echo(f"{each.text}\t{reach}\t{each.places} elsewhere{stays}")
        for removal, is_chosen in removals.items():
            click.echo(f"{'will' if is_chosen else 'will not'}\t{removal.text}")
    if dry_run:
        return
    if not yes:
        click.confirm(f"Erase {name}? This cannot be undone.", abort=True, err=True)
    ids = [each.id for each, is_chosen in removals.items() if is_chosen]
    done = erasure.erase(person.id, actor=Agent.OPERATOR, words=words or None, removals=ids)
    for text in done.removed:
        say(f"Done: {text}")
    left = f" Mentions remain in: {', '.join(done.remains_in)}." if done.remains_in else ""
    say(f"Erased {name}.{left}")


@user.command()
@click.argument("name")
@click.option("--name", "label", default="Command line", help="What the token is for.")
@click.option("--until", metavar="TIME", help="An ISO date or time, or a length such as 30d.")
@click.option("--read-only", is_flag=True, help="The token can change nothing.")
def token(name: str, label: str, until: str | None, read_only: bool) -> None:
    """Print a new API token."""
    from portal.accounts import credentials
    from portal.models import Agent

    start()
    owner = user_named(name).id
    click.echo(
        credentials.new_token(owner, label, actor=Agent.OPERATOR, until=until, read_only=read_only)
    )


def _print_password_link(user_id: int, *, clears_factor: bool = False) -> None:
    from portal.accounts import credentials, links
    from portal.models import Agent

    secret = credentials.password_link(user_id, actor=Agent.OPERATOR, clears_factor=clears_factor)
    say("This link sets the password. It works once, for 24 hours, while the portal is served:")
    click.echo(links.password_url(secret))
