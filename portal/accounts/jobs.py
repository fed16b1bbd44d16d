"""Deleting drafts, links, sessions and counted attempts whose time is up."""

from portal.accounts import drafts, sessions, throttle, users
from portal.accounts.settings import Accounts
from portal.delivery.schedule import delete_rows, drain
from portal.models import Link, LinkPurpose, now
from portal.models.credentials import Throttle, UserSession
from portal.models.drafts import Draft


def forget_old_drafts() -> None:
    delete_rows(Draft, Draft.created_at <= now() - drafts.KEPT_FOR)


def forget_ended_sessions() -> None:
    delete_rows(UserSession, ~sessions.not_expired(Accounts.current()))


def forget_old_attempts() -> None:
    delete_rows(Throttle, Throttle.paused_until < now() - throttle.FORGOTTEN_AFTER)


def forget_expired_links() -> None:
    drain(Link.select().where(Link.expires_at <= now()), _forget_link)


def _forget_link(link: Link) -> None:
    """Also discard the account if it was never confirmed, which frees its name and address."""
    if link.user and link.purpose is LinkPurpose.CONFIRM:
        users.release_address(link.user.email)
    link.delete_instance()
