"""The mails and notifications of invitations, warnings and reviews."""

from portal.core.i18n import lazy_gettext as _
from portal.delivery.mail_texts import MailText

WHAT = {"what": _("The level and the resource, or the group"), "link": _("The page to go to")}
OFFER = {
    **WHAT,
    "inviter": _("Who made the invitation"),
    "period": _("How long the access lasts"),
    "message": _("The inviter's message"),
    "expires": _("When the invitation expires"),
}
CASE = {**OFFER, "who": _("The invitee"), "type": _("The kind of invitation")}

INVITED = MailText(
    "invitations.invited",
    _("Invitation to accept"),
    _("{inviter} invites you: {what}"),
    _(
        "{inviter} invites you to Steward as {what} ({period}).\n\n"
        "Answer by {expires}:\n{link}\n\n{message}"
    ),
    OFFER,
    required=("link",),
)
REMINDER = MailText(
    "invitations.reminder",
    _("Reminder of an invitation"),
    _("Reminder: you are invited as {what}"),
    _("The invitation from {inviter} still waits for you. Answer by {expires}:\n{link}"),
    OFFER,
    required=("link",),
)
ADDED = MailText(
    "invitations.added",
    _("Access has begun"),
    _("You are now {what}"),
    _("You are now {what} ({period}).\n\n{message}"),
    OFFER,
)
REMOVED = MailText(
    "invitations.removed",
    _("Access was taken away"),
    _("Your access to {what} has ended"),
    _("Your own access to {what} has been ended.\n\n{message}"),
    OFFER,
)
TO_APPROVE = MailText(
    "invitations.to_approve",
    _("Invitation to approve"),
    _("To approve: {type} for {who}"),
    _("{inviter} asks for your approval.\n\n{type} for {who}: {what} ({period})"),
    CASE,
)
STILL_TO_APPROVE = MailText(
    "invitations.still_to_approve",
    _("Reminder to approve an invitation"),
    _("Still to approve: {type} for {who}"),
    _("This waits for an approver and expires on {expires}.\n\n{type} for {who}: {what}"),
    CASE,
)
OUTCOME = MailText(
    "invitations.outcome",
    _("Outcome of an invitation"),
    _("{status}: {type} for {who}"),
    _("{type} for {who}: {what}\nStatus: {status}\n\n{reason}"),
    {**CASE, "status": _("How it has ended"), "reason": _("The reason, if there is one")},
)
ENDING = MailText(
    "invitations.ending",
    _("Warning before access ends"),
    _("Your access ends soon: {what}"),
    _("You are {what} until {ends}. If you need it for longer, ask for an extension:"),
    {**WHAT, "ends": _("When it ends")},
)
TO_REVIEW = MailText(
    "invitations.to_review",
    _("Access review to do"),
    _("Please review who has access to {what}"),
    _("An access review of {what} has begun. Keep or end each right in it."),
    WHAT,
)
