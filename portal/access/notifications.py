"""Notifications of granted and revoked rights. Nobody is told of their own action."""

from portal.access import groups
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.delivery import notifier
from portal.delivery.mail_texts import MailText
from portal.models import Agent, ManagerRight, User, labels
from portal.models.delivery import Notification
from portal.policy.policy import Policy
from portal.policy.transaction import operation_id
from portal.records import tables

PLACEHOLDERS = {
    "level": lazy("The level"),
    "place": lazy("The table or record"),
    "who": lazy("Who granted or revoked the right"),
    "start": lazy("When the right begins"),
    "end": lazy("When the right ends"),
    "link": lazy("The address of its page"),
}
GRANTED = MailText(
    "notices.granted",
    lazy("A right is granted"),
    lazy("A new right: {level} on {place}"),
    lazy("{who} granted you the level {level} on {place}.\n\nFrom: {start}\nUntil: {end}"),
    PLACEHOLDERS,
)
REVOKED = MailText(
    "notices.revoked",
    lazy("A right is revoked"),
    lazy("A right has ended: {level} on {place}"),
    lazy("{who} ended your right to the level {level} on {place}."),
    PLACEHOLDERS,
)


def notify_of_grant(right: ManagerRight) -> None:
    _notify_holders(right, GRANTED, right.granted_by)


def notify_of_revocation(right: ManagerRight) -> None:
    _notify_holders(right, REVOKED, right.revoked_by)


def _notify_holders(right: ManagerRight, text: MailText, who: User | None) -> None:
    if notifier.is_suppressed():
        return
    others = Notification.select(Notification.user).where(
        Notification.operation == operation_id(), ~Notification.text_key.startswith("notices.")
    )
    holder = User.select().where(User.id == right.user_id)
    holders = groups.members(right.group_id) if right.group_id else holder
    table = tables.find(right.target_id) if right.key else None
    record = table and table.titles(Policy(Agent.SYSTEM), [right.key]).get(str(right.key))

    def place() -> str:
        target = labels.target(right.target_id)
        if right.key is None:
            return str(target)
        return f"{record or _('a deleted record')} ({target})"

    for user in list(holders.where(User.id.not_in(others))):
        if user != who:
            notifier.notify(
                user,
                text,
                Page.RIGHT.path(id=right.id),
                level=right.level,
                place=place,
                who=who or Agent.SYSTEM,
                start=right.valid_from,
                end=right.revoked_at or right.valid_to or lazy("No end"),
            )
