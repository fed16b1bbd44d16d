"""Commands that grant rights, explain access and manage groups."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from portal.core.errors import Invalid
from portal.views.cli.base import main, require_target, say, start, user_named

if TYPE_CHECKING:
    from portal.access.questions import Question
    from portal.policy.policy import Policy

LEVELS = ("viewer", "editor", "moderator", "admin")
TIME_HELP = "An ISO date or time. Default: now."
OPTIONS = {
    "action": "ACTION",
    "target": "TARGET",
    "key": "--row",
    "at": "--at",
    "valid_from": "--from",
    "valid_to": "--until",
}

row_option = click.option("--row", metavar="KEY", help="One record, in place of the whole target.")
at_option = click.option("--at", metavar="TIME", help=TIME_HELP)
from_option = click.option("--from", "valid_from", metavar="TIME", help=TIME_HELP)
until_option = click.option(
    "--until", metavar="TIME", help="The same, or a length such as 8h or 30d."
)


@main.command()
@click.argument("name")
@click.argument("target")
@click.argument("level", type=click.Choice(LEVELS), metavar="LEVEL")
@row_option
@from_option
@until_option
@click.option("--reason", help="Why, for the log.")
def grant(
    name: str,
    target: str,
    level: str,
    row: str | None,
    valid_from: str | None,
    until: str | None,
    reason: str | None,
) -> None:
    """Grant a right. LEVEL is viewer, editor, moderator or admin."""
    from portal.access import rights
    from portal.core import config
    from portal.models import Agent, Level, Target

    start()
    require_target(target, [known.name for known in Target.select()])
    try:
        right = rights.grant(
            user_named(name),
            target,
            Level[level.upper()],
            actor=Agent.OPERATOR,
            key=row,
            valid_from=valid_from,
            valid_to=until,
            reason=reason,
        )
    except Invalid as refusal:
        raise _command_error(refusal) from None
    ends = right.valid_to and right.valid_to.astimezone(config.current().timezone)
    period = f"until {ends:%Y-%m-%d %H:%M %Z}" if ends else "with no end"
    say(f"Granted {name} {level} on {target}{f' {row}' if row else ''}, {period}.")


@main.command()
@click.argument("name")
@click.argument("action")
@click.argument("target")
@row_option
@at_option
def why(name: str, action: str, target: str, row: str | None, at: str | None) -> None:
    """Say whether somebody may do something, and why. Exits with 1 if they may not.

    ACTION is view, create, update, delete, contribute, review, decide or grant.
    """
    from portal.access import explain

    operator, question = _question(action, target, row, at)
    found = explain.explain(user_named(name), question, asker=operator)
    click.echo(found.verdict)
    for reason in found.reasons:
        click.echo(f"  {'+' if reason.counts else '-'} {reason.text}")
    click.get_current_context().exit(0 if found.allowed else 1)


@main.command()
@click.argument("action")
@click.argument("target")
@row_option
@at_option
def who(action: str, target: str, row: str | None, at: str | None) -> None:
    """List who may do something, and through what."""
    from peewee import chunked

    from portal.access import questions
    from portal.models import User

    operator, question = _question(action, target, row, at)
    everybody = questions.who_may(operator, question).order_by(User.username_folded)
    for people in chunked(everybody, 500):
        through = questions.sources(question, people)
        for person in people:
            click.echo(f"{person.username}\t{'; '.join(through[person.id])}")


@main.group()
def group() -> None:
    """Add groups and their members."""


@group.command()
@click.argument("name")
def add(name: str) -> None:
    """Add a group."""
    from portal.access import groups
    from portal.models import Agent

    start()
    say(f"Added the group {groups.create(name, actor=Agent.OPERATOR)}.")


@group.command()
@click.argument("group_name", metavar="GROUP")
@click.argument("name")
@from_option
@until_option
def join(group_name: str, name: str, valid_from: str | None, until: str | None) -> None:
    """Make a user a member."""
    from portal.access import groups
    from portal.models import Agent

    start()
    chosen, user = groups.named(group_name), user_named(name)
    try:
        groups.add(chosen, user, actor=Agent.OPERATOR, valid_from=valid_from, valid_to=until)
    except Invalid as refusal:
        raise _command_error(refusal) from None
    say(f"Added {name} to {chosen}.")


@group.command()
@click.argument("group_name", metavar="GROUP")
@click.argument("name")
def leave(group_name: str, name: str) -> None:
    """End a user's membership."""
    from portal.access import groups
    from portal.models import Agent

    start()
    if not (memberships := groups.memberships(groups.named(group_name), user_named(name))):
        raise Invalid(f"{name} is not a member of {group_name}.")
    for membership in reversed(memberships):
        groups.end(membership.id, actor=Agent.OPERATOR)
    say(f"Removed {name} from {group_name}.")


def _question(action: str, target: str, row: str | None, at: str | None) -> tuple[Policy, Question]:
    from portal.access import questions
    from portal.models import Agent, Target
    from portal.policy.policy import Policy

    start(needs_key=False)
    require_target(target, [known.name for known in Target.select()])
    operator = Policy(Agent.OPERATOR)
    try:
        return operator, questions.parse(operator, action, target, row, at)
    except Invalid as refusal:
        # A script would read exit code 1 as the answer "no".
        raise click.UsageError(str(_with_option_names(refusal))) from None


def _command_error(refusal: Invalid) -> Exception:
    """An unreadable period is a usage error. An unknown record or user is a refusal."""
    if refusal.fields.keys() & {"valid_from", "valid_to"}:
        return click.UsageError(str(_with_option_names(refusal)))
    return _with_option_names(refusal)


def _with_option_names(refusal: Invalid) -> Invalid:
    return Invalid.at({OPTIONS.get(name, name): why for name, why in refusal.fields.items()})
