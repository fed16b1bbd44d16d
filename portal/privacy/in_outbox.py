"""A person's data in the outbox and in notifications: downloading it, and erasing it."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from peewee import Value, fn

from portal.accounts import users
from portal.audit import log
from portal.core.i18n import _
from portal.delivery import notifier, outbox
from portal.mentions.search import Mention, Place, Removal, Search
from portal.mentions.terms import Blanker
from portal.models import Message, User, Values
from portal.models.delivery import MailPreference, Notification, OutboxAttachment, OutboxMessage
from portal.policy.policy import Actor, Policy


def collect(user: User) -> Mapping[str, Iterable[Values]]:
    policy = Policy(user)
    notifications = notifier.notifications_of(policy).order_by(Notification.id)
    mailed = OutboxMessage.select().where(OutboxMessage.user == user).order_by(OutboxMessage.id)
    quoted = Notification.select(Notification.message).where(Notification.user == user)
    hidden = notifier.hidden_messages(policy).where(Message.id << quoted)
    left_out = {notifier.reference_of(message.id) for message in hidden}
    return {
        "mail_preference": [{"pace": notifier.pace_of(user).value}],
        "notifications": [
            log.snapshot(row, ("created_at", "subject", "body", "read_at")) for row in notifications
        ],
        # No text, which may hold a link that proves access to a mailbox.
        "mails": [
            log.snapshot(row, ("created_at", "recipient", "subject", "state"))
            for row in mailed
            if row.reference not in left_out
        ],
    }


def erase(user: User, *, actor: Actor) -> None:
    """Delete what was written to them or quotes them. The rest is blanked like any text."""
    written = Message.select(Message.id).where(Message.author == user)
    addresses = [fn.LOWER(user.email), *users.all_emails(user)]
    to_address = OutboxMessage.user.is_null() & (fn.LOWER(OutboxMessage.recipient) << addresses)
    quotes = written.select(Value(notifier.QUOTE_PREFIX).concat(Message.id.cast("TEXT")))
    is_theirs = (OutboxMessage.user == user) | to_address | (OutboxMessage.reference << quotes)
    OutboxMessage.delete().where(is_theirs).execute()
    to_or_quoting = (Notification.user == user) | (Notification.message << written)
    Notification.delete().where(to_or_quoting).execute()
    MailPreference.delete().where(MailPreference.user == user).execute()


def find(search: Search) -> Iterator[Mention]:
    """Attachments are copies. A mail is deleted with them, as it must not be sent without."""
    for file_id, _content, hits in search.files(OutboxAttachment.content):
        mails = OutboxMessage.select().join(OutboxAttachment)
        mail = mails.where(OutboxAttachment.id == file_id).first()
        if mail is None or mail.user_id == search.user.id:
            continue
        if mail.state in outbox.ENDED:
            text = _("Delete the outbox’s copy of the mail “%(subject)s”.", subject=mail.subject)
        else:
            text = _("Do not send the mail “%(subject)s”.", subject=mail.subject)
        removal = Removal(f"outgoing:{mail.id}", text)
        place = Place((removal.id,), str(OutboxMessage.plural), mail.subject, removal=removal)
        yield Mention(place, hits, partial(_delete_mail, mail.id))


def _delete_mail(mail_id: int, blanker: Blanker, actor: Actor) -> None:
    OutboxMessage.delete().where(OutboxMessage.id == mail_id).execute()
