"""The mails about a person's own account."""

from portal.core.i18n import lazy_gettext as _
from portal.core.pages import Page
from portal.delivery import mails
from portal.delivery.mail_texts import MailText
from portal.models import StatusId, User

_LINK = {
    "link": _("The link"),
    "until": _("When the link stops working"),
    "username": _("The account's username"),
}
_FORGOT = {"link": _("The page for a forgotten password")}

# These three go to an address that anybody may have typed, so they carry no name from a form.
CONFIRM = MailText(
    "accounts.confirm",
    _("Confirming a sign-up"),
    _("Confirm your Steward account"),
    _(
        "Hello,\n\nopen this link to finish signing up:\n\n{link}\n\n"
        "It works once, until {until}. If you did not sign up, you need do nothing."
    ),
    _LINK,
    required=("link",),
)
CONFIRM_SSO = MailText(
    "accounts.confirm_sso",
    _("Confirming a sign-up by single sign-on"),
    CONFIRM.subject,
    CONFIRM.body,
    {name: _LINK[name] for name in ("link", "until")},
    required=("link",),
)
CHANGE_EMAIL = MailText(
    "accounts.change_email",
    _("Confirming a new e-mail address"),
    _("Confirm your new e-mail address"),
    _(
        "Hello,\n\nopen this link to use this address for your Steward account:\n\n{link}\n\n"
        "It works once, until {until}. If you did not ask for this, you need do nothing."
    ),
    _LINK,
    required=("link",),
)
RESET = MailText(
    "accounts.reset",
    _("Setting a forgotten password"),
    _("Set a new password for Steward"),
    _(
        "Hello,\n\nopen this link to set a new password for the account {username}:\n\n{link}\n\n"
        "It works once, until {until}. If you did not ask for it, your password stays as it is."
    ),
    _LINK,
    required=("link",),
)
ADDRESS_TAKEN = MailText(
    "accounts.address_taken",
    _("An address already has an account"),
    _("You already have a Steward account"),
    _(
        "Hello {recipient},\n\nsomebody has entered this address for another account. Nothing has "
        "changed. If that was you and you have forgotten your password, set a new one:\n\n{link}"
    ),
    _FORGOT,
)
SECURITY_NOTICE = MailText(
    "accounts.security_notice",
    _("A change to how somebody signs in"),
    _("Your Steward account has changed"),
    _(
        "Hello {recipient},\n\n{change}\n\nIf you did not expect this, tell an administrator and "
        "set a new password:\n\n{link}"
    ),
    {"change": _("A sentence that says what has changed"), **_FORGOT},
)
ERASURE_ASKED = MailText(
    "accounts.erasure_asked",
    _("An erasure needs an administrator"),
    _("An erasure is waiting for you"),
    _(
        "Somebody has closed their account and asked to be erased. Please look at where they are "
        "mentioned, and finish the erasure."
    ),
)


def notify_change(user: User, change: str, address: str | None = None) -> None:
    """Mail a security notice. `change` is a lazy text, translated into the recipient's language."""
    given = {"change": change, "link": Page.FORGOT_PASSWORD.url()}
    mails.send(user, SECURITY_NOTICE, given, address=address)


def notify_address_taken(owner: User) -> None:
    """Tell somebody that their address was entered for another account."""
    if owner.status_id != StatusId.DELETED:
        mails.send(owner, ADDRESS_TAKEN, {"link": Page.FORGOT_PASSWORD.url()})
