"""What all commands share: starting the portal, and turning refusals into exit code 1."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from portal.core import database_urls
from portal.core.errors import NotFound, Refusal

if TYPE_CHECKING:
    from portal.models import User
    from portal.policy.policy import Actor


class Steward(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:  # it quotes the arguments
            message = database_urls.hide_passwords(error.format_message())
            if message == error.format_message():
                raise
            raise click.UsageError(message, error.ctx) from None
        except Refusal as refusal:
            raise click.ClickException(str(refusal)) from None
        except Exception as error:
            from portal.db import storage

            if isinstance(error, storage.UNAVAILABLE):
                raise click.ClickException(f"The database did not answer: {error}") from None
            raise


@click.group(cls=Steward, name="steward")
@click.version_option(package_name="steward")
def main() -> None:
    """A moderation portal for data that a community keeps.

    Settings come from STEWARD_* environment variables or a .env file.
    """


def start(*, needs_key: bool = True) -> list[str]:
    """Open the database, setting it up if it is empty, until the command ends.

    Returns the migrations that were applied. `needs_key=False` skips the check of the seal key,
    and is only for commands that neither write to the log nor copy the keys.
    """
    from portal.app import startup
    from portal.audit import seal
    from portal.core import config
    from portal.db import storage
    from portal.views.web import page_urls  # noqa: F401 (for the links in mails)

    click.get_current_context().call_on_close(storage.stop)
    applied = startup.start(config.load())
    if needs_key:
        seal.require_key()
    return applied


def say(*lines: str) -> None:
    """Messages go to standard error, so that standard output holds only results."""
    click.echo("\n".join(lines), err=True)


def user_named(name: str) -> User:
    from portal.accounts import users

    if (user := users.find(name)) is None:
        raise NotFound(f"There is no user {name!r}. Add one with: steward user add")
    return user


def actor_named(name: str | None) -> Actor:
    from portal.models import Agent

    return user_named(name) if name else Agent.OPERATOR


def require_target(name: str, known: list[str]) -> None:
    if name not in known:
        raise NotFound(f"There is no target {name!r}. The targets are: {', '.join(sorted(known))}.")
