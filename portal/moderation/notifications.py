"""Who hears of a question, a reply, a decision or a right. Nobody hears of their own doing."""

from portal.access import groups
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import notifications
from portal.delivery.mail_texts import MailText
from portal.delivery.notifications import notify
from portal.models import (
    Agent,
    LogEntry,
    ManagerRight,
    Message,
    MessageType,
    State,
    Submission,
    User,
    Validation,
    labels,
)
from portal.models.delivery import Notification
from portal.moderation import permissions
from portal.policy.policy import Policy
from portal.policy.transaction import operation_id
from portal.records import tables

LINK = lazy("The address of its page")
OF_A_CASE = {
    "title": lazy("The title of the submission"),
    "who": lazy("Who wrote or decided"),
    "message": lazy("What they wrote"),
    "link": LINK,
}
OF_A_RIGHT = {
    "level": lazy("The level"),
    "place": lazy("The table or record"),
    "who": lazy("Who granted or revoked the right"),
    "start": lazy("When the right begins"),
    "end": lazy("When the right ends"),
    "link": LINK,
}

QUESTION = MailText(
    "notices.question",
    lazy("A moderator asks the author"),
    lazy("A question about “{title}”"),
    lazy("{who} asks:\n\n{message}\n\nYour submission waits for your answer."),
    OF_A_CASE,
)
REPLY = MailText(
    "notices.reply",
    lazy("A reply or comment in a thread"),
    lazy("{who} wrote about “{title}”"),
    lazy("{who} writes:\n\n{message}"),
    OF_A_CASE,
)
CONFIRMED = MailText(
    "notices.confirmed",
    lazy("A submission is confirmed"),
    lazy("Confirmed: {title}"),
    lazy("Your submission was confirmed by {who}:\n\n{message}"),
    OF_A_CASE,
)
DENIED = MailText(
    "notices.denied",
    lazy("A submission is denied"),
    lazy("Denied: {title}"),
    lazy("Your submission was denied by {who}:\n\n{message}"),
    OF_A_CASE,
)
REVERTED = MailText(
    "notices.reverted",
    lazy("A submission is reverted"),
    lazy("Reverted: {title}"),
    lazy("Your submission was reverted by {who}:\n\n{message}"),
    OF_A_CASE,
)
GRANTED = MailText(
    "notices.granted",
    lazy("A right is granted"),
    lazy("A new right: {level} on {place}"),
    lazy("{who} granted you the level {level} on {place}.\n\nFrom: {start}\nUntil: {end}"),
    OF_A_RIGHT,
)
REVOKED = MailText(
    "notices.revoked",
    lazy("A right is revoked"),
    lazy("A right has ended: {level} on {place}"),
    lazy("{who} ended your right to the level {level} on {place}."),
    OF_A_RIGHT,
)
KEYS = [text.key for text in (QUESTION, REPLY, CONFIRMED, DENIED, REVERTED, GRANTED, REVOKED)]


def of_message(message: Message) -> None:
    """The author hears of every message. Their own reach those who wrote or hold the claim."""
    if message.type is not MessageType.DIALOG:
        return
    submission, writer = message.submission, message.author
    if message.author_id != submission.author_id:
        asks = submission.status is State.INPROGRESS and permissions.moderates(
            Policy(writer or Agent.SYSTEM), submission
        )
        _tell(submission.author, QUESTION if asks else REPLY, submission, writer, message)
        return
    writers = Message.select(Message.author).where(
        Message.submission == submission, Message.type == MessageType.DIALOG
    )
    involved = {*User.select().where(User.id << writers), submission.claimant}
    for user in involved:
        if user and permissions.may_see(Policy(user), submission):
            _tell(user, REPLY, submission, writer, message)


def of_decision(
    submission: Submission, *, validation: Validation, entry: LogEntry, **_more: object
) -> None:
    text = CONFIRMED if submission.status is State.CONFIRMED else DENIED
    who = entry.user or (lazy("its reviewers") if validation.review else None)
    _tell(submission.author, text, submission, who, _last_word(submission))


def of_reversal(submission: Submission, *, entry: LogEntry, **_more: object) -> None:
    _tell(submission.author, REVERTED, submission, entry.user, _last_word(submission))


def of_grant(right: ManagerRight) -> None:
    _tell_holders(right, GRANTED, right.granted_by)


def of_revocation(right: ManagerRight) -> None:
    _tell_holders(right, REVOKED, right.revoked_by)


def _last_word(submission: Submission) -> Message | None:
    dialog = Message.select().where(
        Message.submission == submission, Message.type == MessageType.DIALOG
    )
    return dialog.order_by(Message.id.desc()).get_or_none()


def _tell(
    user: User | None,
    text: MailText,
    submission: Submission,
    who: User | str | None,
    message: Message | None,
) -> None:
    if user and user != who:
        notify(
            user,
            text,
            f"/submissions/{submission.id}",
            quoting=message,
            title=submission.title,
            who=who or Agent.SYSTEM,
            message=message and message.text,
        )


def _tell_holders(right: ManagerRight, text: MailText, who: User | None) -> None:
    if notifications.is_told_otherwise():
        return
    others = Notification.select(Notification.user).where(
        Notification.operation == operation_id(), Notification.text_key.not_in(KEYS)
    )
    holders = groups.members(right.group_id) if right.group_id else User.select()
    if right.user_id:
        holders = holders.where(User.id == right.user_id)
    table = tables.find(right.target_id) if right.key else None
    record = table and table.titles(Policy(Agent.SYSTEM), [right.key]).get(str(right.key))

    def place() -> str:
        target = labels.target(right.target_id)
        if right.key is None:
            return str(target)
        return f"{record or _('a deleted record')} ({target})"

    for user in list(holders.where(User.id.not_in(others))):
        if user != who:
            notify(
                user,
                text,
                f"/rights/details/?id={right.id}",
                level=right.level,
                place=place,
                who=who or Agent.SYSTEM,
                start=right.valid_from,
                end=right.revoked_at or right.valid_to or lazy("No end"),
            )
