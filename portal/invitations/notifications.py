"""The mail texts of invitations, warnings and access reviews, and who is told what."""

import hmac
import secrets
from collections.abc import Iterable
from datetime import tzinfo
from functools import partial
from typing import Any

from portal.access import formatting, groups
from portal.accounts import digests
from portal.core import config
from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.delivery import mails, outbox
from portal.delivery.mail_texts import MailText
from portal.delivery.notifier import notify
from portal.invitations import permissions, preconditions, resources, states
from portal.invitations.resources import Holding, Resource
from portal.models import RoleId, User, labels
from portal.models.invitations import Invitation, InvitationStatus, InvitationType
from portal.policy.policy import Actor, Policy

WHAT = {"what": lazy("The level and the resource, or the group"), "link": lazy("The page to go to")}
OFFER = {
    **WHAT,
    "inviter": lazy("Who made the invitation"),
    "period": lazy("How long the access lasts"),
    "message": lazy("The inviter's message"),
    "expires": lazy("When the invitation expires"),
}
OFFER_TO_OTHERS = {**OFFER, "who": lazy("The invitee"), "type": lazy("The kind of invitation")}

INVITED = MailText(
    "invitations.invited",
    lazy("Invitation to accept"),
    lazy("{inviter} invites you: {what}"),
    lazy(
        "{inviter} invites you to Steward as {what} ({period}).\n\n"
        "Answer by {expires}:\n{link}\n\n{message}"
    ),
    OFFER,
    required=("link",),
)
REMINDER = MailText(
    "invitations.reminder",
    lazy("Reminder of an invitation"),
    lazy("Reminder: you are invited as {what}"),
    lazy("The invitation from {inviter} still waits for you. Answer by {expires}:\n{link}"),
    OFFER,
    required=("link",),
)
ADDED = MailText(
    "invitations.added",
    lazy("Access has begun"),
    lazy("You are now {what}"),
    lazy("You are now {what} ({period}).\n\n{message}"),
    OFFER,
)
REMOVED = MailText(
    "invitations.removed",
    lazy("Access was taken away"),
    lazy("Your access to {what} has ended"),
    lazy("Your own access to {what} has been ended.\n\n{message}"),
    OFFER,
)
TO_APPROVE = MailText(
    "invitations.to_approve",
    lazy("Invitation to approve"),
    lazy("To approve: {type} for {who}"),
    lazy("{inviter} asks for your approval.\n\n{type} for {who}: {what} ({period})"),
    OFFER_TO_OTHERS,
)
STILL_TO_APPROVE = MailText(
    "invitations.still_to_approve",
    lazy("Reminder to approve an invitation"),
    lazy("Still to approve: {type} for {who}"),
    lazy("This waits for an approver and expires on {expires}.\n\n{type} for {who}: {what}"),
    OFFER_TO_OTHERS,
)
OUTCOME = MailText(
    "invitations.outcome",
    lazy("Outcome of an invitation"),
    lazy("{status}: {type} for {who}"),
    lazy("{type} for {who}: {what}\nStatus: {status}\n\n{reason}"),
    {
        **OFFER_TO_OTHERS,
        "status": lazy("How it has ended"),
        "reason": lazy("The reason, if there is one"),
    },
)
ENDING = MailText(
    "invitations.ending",
    lazy("Warning before access ends"),
    lazy("Your access ends soon: {what}"),
    lazy("You are {what} until {ends}. If you need it for longer, ask for an extension:"),
    {**WHAT, "ends": lazy("When it ends")},
)
TO_REVIEW = MailText(
    "invitations.to_review",
    lazy("Access review to do"),
    lazy("Please review who has access to {what}"),
    lazy("An access review of {what} has begun. Keep or end each right in it."),
    WHAT,
)


def describe_invitee(invitation: Invitation) -> str:
    """The invitee's name. An address is shown as it is, to hide whose account has it."""
    if invitation.group_id:
        return _("the group %(group)s", group=invitation.group)
    return invitation.email or str(invitation.user)


def describe_access(row: Invitation | Holding, titles: formatting.Titles | None = None) -> str:
    resource, level = Resource.of(row), getattr(row, "level", None)
    if resource.role:
        return str(labels.role(resource.role))
    if resource.group:
        return _("Member of %(group)s", group=resource.group)
    if level is None:
        return resource.name(titles)
    return _("%(level)s on %(target)s", level=level.label, target=resource.name(titles))


def describe_period(invitation: Invitation, zone: tzinfo) -> str:
    if invitation.type is InvitationType.UNINVITE:
        return _("ends at once")
    if invitation.duration:
        length = _length(invitation.duration)
    elif invitation.valid_to:
        length = _("until %(time)s", time=formatting.format_time(invitation.valid_to, zone))
    elif invitation.type is InvitationType.CHANGE_ROLE:
        length = _("for as long as before")
    else:
        length = _("with no end")
    if invitation.valid_from is None:
        return length
    start = formatting.format_time(invitation.valid_from, zone)
    return _("from %(time)s, %(length)s", time=start, length=length)


def mail_notice(invitation: Invitation) -> str | None:
    """A warning if no mail server can send the link. It does not reveal if an account exists."""
    has_link = invitation.link_digest and invitation.current_status is InvitationStatus.APPROVED
    if outbox.is_set_up() or not has_link:
        return None
    return _(
        "No mail server is set up, so the mail with the link waits in the outbox. "
        "An administrator can pass it on."
    )


def ask_approvers(invitation: Invitation, text: MailText = TO_APPROVE) -> None:
    """Notify the resource's own admins who can grant it. If none can, or to remind, notify all."""
    awaited = permissions.awaited_approvers(invitation)
    own = [user for user in awaited if user.role_id != RoleId.ADMIN]
    able = [user for user in own if permissions.could_grant(Policy(user), invitation)]
    is_reminder = text is STILL_TO_APPROVE
    _notify(able if able and not is_reminder else awaited, text, invitation)


def ask_invitee(invitation: Invitation, text: MailText = INVITED) -> None:
    if text is INVITED:
        text = text.reworded(body=resources.rule_value(Resource.of(invitation), "mail_text"))
    if not invitation.email:
        _notify([invitation.invitee], text, invitation, is_invitee=True)
        return
    link = Page.INVITATION_LINK.url(secret=_secret(invitation))
    mails.send(
        invitation.user or invitation.email,
        text,
        {**_placeholders(invitation, invitation.user, is_invitee=True), "link": link},
        address=invitation.email,
        secret_until=invitation.expires_at,
        reference=states.reference(invitation),
    )


def access_changed(invitation: Invitation, *, actor: Actor) -> None:
    """Notify those whose access has changed, except the actor."""
    text = REMOVED if invitation.type is InvitationType.UNINVITE else ADDED
    if invitation.type is InvitationType.INVITE:
        text = text.reworded(body=resources.rule_value(Resource.of(invitation), "mail_text"))
    affected = groups.members(invitation.group_id) if invitation.group_id else [invitation.invitee]
    _notify([user for user in affected if user != actor], text, invitation, is_invitee=True)


def report_outcome(
    invitation: Invitation, *, actor: Actor, also: User | None = None, comment: str | None = None
) -> None:
    """Notify the inviter, and `also` one more person, of how it ended or why it failed."""
    for user in dict.fromkeys([invitation.created_by, also]):
        if user is None or user == actor:
            continue
        reason = invitation.answer or comment
        if invitation.cause:
            is_invitee = user.id == invitation.user_id
            may_know = is_invitee or permissions.is_approver(Policy(user), invitation)
            reason = preconditions.disclosed(invitation.cause, may_know=may_know).label
        _notify([user], OUTCOME, invitation, status=invitation.status, reason=reason)


def _secret(invitation: Invitation) -> str:
    """Derive the link's secret, so that a reminder can repeat it although it is not stored."""
    invitation.link_nonce = invitation.link_nonce or secrets.token_hex(16)
    message = f"invitation link {invitation.link_nonce}".encode()
    secret = hmac.new(config.current().secret_key.encode(), message, "sha256").hexdigest()[:40]
    invitation.link_digest = digests.sha256(secret)
    invitation.save()
    return secret


def _notify(
    users: Iterable[User],
    text: MailText,
    invitation: Invitation,
    *,
    is_invitee: bool = False,
    **more: Any,
) -> None:
    path = Page.INVITATION.path(id=invitation.id)
    for user in users:
        notify(user, text, path, **_placeholders(invitation, user, is_invitee), **more)


def _placeholders(invitation: Invitation, reader: User | None, is_invitee: bool) -> dict[str, Any]:
    """The callables are called in the reader's language."""
    resource = Resource.of(invitation)
    # Asking for a hidden record must not reveal its title. Being invited to it may.
    titles = resources.titles_for(Policy(reader), [resource]) if reader and not is_invitee else None
    is_removal = invitation.type is InvitationType.UNINVITE
    describe = resource.name if is_removal else partial(describe_access, invitation)
    return {
        "what": lambda: describe(titles),
        "who": lambda: describe_invitee(invitation),
        "period": lambda: describe_period(invitation, mails.zone_of(reader)),
        "type": invitation.type,
        "inviter": invitation.created_by,
        "message": invitation.message,
        "expires": invitation.expires_at,
    }


def _length(duration: str) -> str:
    number, unit = formatting.split_duration(duration)
    if unit == "day":
        return ngettext("for %(num)d day", "for %(num)d days", number)
    if unit == "hour":
        return ngettext("for %(num)d hour", "for %(num)d hours", number)
    return ngettext("for %(num)d minute", "for %(num)d minutes", number)
