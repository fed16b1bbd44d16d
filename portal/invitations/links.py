"""The single-use link of an e-mail invitee. It can make an account, but never signs into one."""

from collections.abc import Mapping
from typing import Any

from portal.accounts import digests, passwords, users
from portal.accounts.settings import Accounts, SignUpMode
from portal.audit import log
from portal.core.errors import Conflict, NotAllowed, NotFound
from portal.core.i18n import _
from portal.invitations import effects, lifecycle, permissions, states, workflows
from portal.invitations.states import Step
from portal.models import Agent, User
from portal.models.invitations import Invitation, InvitationEvent
from portal.policy.transaction import writing


def open_link(secret: str) -> Invitation:
    """Find the link's invitation without using it up: mail scanners follow links too."""
    query = Invitation.select().where(Invitation.link_digest == digests.sha256(secret))
    if (invitation := query.where(permissions.is_open()).get_or_none()) is None:
        raise NotFound(_("This link has been used or has expired. Ask for a new invitation."))
    return invitation


def may_create_accounts() -> bool:
    return Accounts.current().sign_up is not SignUpMode.CLOSED


def create_account(secret: str, raw: Mapping[str, Any], password: str) -> Invitation:
    """Make the invitee's account. Having the link confirms the address."""
    names = {name: raw[name] for name in ("username", *users.NAMES) if raw.get(name)}
    personal_words = [str(open_link(secret).email), *map(str, names.values())]
    # Hashing is slow, so it comes before the write begins.
    password_hash = passwords.check_and_hash(password, personal_words)
    with writing(Agent.SYSTEM):
        invitation = open_link(secret)
        if effects.holder(invitation):
            raise Conflict(_("An account has this address. Sign in with it."))
        if not may_create_accounts():
            raise NotAllowed(_("This portal takes no new accounts. Ask an administrator for one."))
        user = users.add(names | {"email": invitation.email}, actor=Agent.SYSTEM)
        user.password_hash = password_hash
        user.save()
        _attach(invitation, user)
    return invitation


def attach(secret: str, *, actor: User) -> Invitation:
    """Assign the invitation to the actor. Raises `NotAllowed` unless it is for their address."""
    with writing(actor):
        invitation = open_link(secret)
        if effects.holder(invitation) != actor:
            raise NotAllowed(_("This invitation is for another address than your account's."))
        _attach(invitation, actor)
    return invitation


def decline(secret: str) -> None:
    with writing(Agent.SYSTEM):
        lifecycle.close(open_link(secret), Step.DECLINE, actor=Agent.SYSTEM)


def _attach(invitation: Invitation, user: User) -> None:
    if invitation.approved_by == user:
        raise NotAllowed(_("You have approved this invitation, so it cannot be for you."))
    invitation.user, invitation.link_nonce, invitation.link_digest = user, None, None
    states.touch(invitation, actor=user)
    log.row_event(InvitationEvent.LINK_USED, invitation, actor=user)
    if not workflows.get(invitation.workflow).needs_acceptance(invitation):
        lifecycle.take_effect(invitation, actor=user)
