"""Commands for users."""

import sys
from typing import TYPE_CHECKING

import click

from portal.views.cli.base import main, say, start, user_named

if TYPE_CHECKING:
    from portal.privacy.choices import Preview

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
@click.option("--place", "places", multiple=True, metavar="ID", help="Change this place too.")
@click.option("--keep", multiple=True, metavar="ID", help="Leave this place as it is.")
@click.option("--search", "more_words", multiple=True, help="List the places of this word too.")
@click.option("--word", "words", multiple=True, help="Blank this, not the suggested terms.")
@click.option(
    "--remove-files/--keep-files",
    help="Remove the files in which a chosen term cannot be blanked. By default they are kept.",
)
@click.option("--new-keys", is_flag=True, help="Give adopted records named after them new keys.")
@click.option("--yes", is_flag=True, help="Do not ask first.")
def erase(
    name: str,
    *,
    dry_run: bool,
    places: tuple[str, ...],
    keep: tuple[str, ...],
    more_words: tuple[str, ...],
    words: tuple[str, ...],
    remove_files: bool,
    new_keys: bool,
    yes: bool,
) -> None:
    """Make an account an anonymous placeholder, and blank the person's details.

    Outside their own data, only the full name, e-mail, phone and street address are blanked by
    default. --dry-run lists every place with the ID that --place and --keep take.
    """
    from portal.models import Agent
    from portal.privacy import choices, erasure

    start()
    person = user_named(name)
    preview = erasure.preview(person.id, actor=Agent.OPERATOR, words=[*words, *more_words])
    steps = {removal.id: removal for finding in preview for removal in finding.removals}
    allowed = {"keys": new_keys, "submission": False}
    removals = [
        step
        for step, removal in steps.items()
        if removal.is_suggested or allowed.get(step.partition(":")[0], remove_files)
    ]
    suggested = [option.id for option in preview.options if option.is_suggested]
    picked = [*(() if words else suggested), *places] if places else None
    seen = None if yes else suggested
    request = choices.ErasureRequest(words or None, more_words, picked, keep, removals, seen)
    if dry_run or not yes:
        _print_preview(preview, preview.chosen_by(request), words)
    if dry_run:
        return
    if not yes:
        click.confirm(f"Erase {name}? This cannot be undone.", abort=True, err=True)
    done = erasure.erase(person.id, actor=Agent.OPERATOR, **vars(request))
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


def _print_preview(preview: "Preview", chosen: set[str], words: tuple[str, ...]) -> None:
    """A line for each term, and then one for each place."""
    typed = {word.casefold() for word in words}
    for finding in preview:
        is_wide = finding.text.casefold() in typed if words else finding.is_suggested
        reach = "everywhere" if is_wide else "own texts only"
        stays = f"stays in {', '.join(finding.stays_in)}" if finding.stays_in else ""
        _print_cells(finding.text, reach, f"{finding.places} elsewhere", stays)
    for option in sorted(preview.options, key=lambda option: option.id not in chosen):
        place = option.place
        _print_cells(
            "will" if option.id in chosen else "will not",
            place.removal.text if place.removal else f"Blank in {place.table}: {place.title}",
            option.id,
            ", ".join(term.text for term in option.terms),
            " | ".join(map(str, option.excerpts[:3])),
            str(option.doubt.label) if option.doubt else "",
        )


def _print_cells(*cells: str) -> None:
    """Members wrote these texts, so no control character of theirs reaches the terminal."""
    plain = ("".join(sign if sign.isprintable() else " " for sign in cell) for cell in cells)
    click.echo("\t".join(plain).rstrip())


def _print_password_link(user_id: int, *, clears_factor: bool = False) -> None:
    from portal.accounts import credentials, links
    from portal.models import Agent

    secret = credentials.password_link(user_id, actor=Agent.OPERATOR, clears_factor=clears_factor)
    say("This link sets the password. It works once, for 24 hours, while the portal is served:")
    click.echo(links.password_url(secret))
