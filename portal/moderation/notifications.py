"""Notifications of questions, replies and decisions. Nobody is told of their own action."""

from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.delivery.mail_texts import MailText
from portal.delivery.notifier import notify
from portal.models import Agent, LogEntry, Message, MessageType, State, Submission, User, Validation
from portal.moderation import permissions
from portal.policy.policy import Policy

ABOUT_SUBMISSION = {
    "title": lazy("The title of the submission"),
    "who": lazy("Who wrote or decided"),
    "message": lazy("What they wrote"),
    "link": lazy("The address of its page"),
}

QUESTION = MailText(
    "notices.question",
    lazy("A moderator asks the author"),
    lazy("A question about “{title}”"),
    lazy("{who} asks:\n\n{message}\n\nYour submission waits for your answer."),
    ABOUT_SUBMISSION,
)
REPLY = MailText(
    "notices.reply",
    lazy("A reply or comment in a thread"),
    lazy("{who} wrote about “{title}”"),
    lazy("{who} writes:\n\n{message}"),
    ABOUT_SUBMISSION,
)
CONFIRMED = MailText(
    "notices.confirmed",
    lazy("A submission is confirmed"),
    lazy("Confirmed: {title}"),
    lazy("Your submission was confirmed by {who}:\n\n{message}"),
    ABOUT_SUBMISSION,
)
DENIED = MailText(
    "notices.denied",
    lazy("A submission is denied"),
    lazy("Denied: {title}"),
    lazy("Your submission was denied by {who}:\n\n{message}"),
    ABOUT_SUBMISSION,
)
REVERTED = MailText(
    "notices.reverted",
    lazy("A submission is reverted"),
    lazy("Reverted: {title}"),
    lazy("Your submission was reverted by {who}:\n\n{message}"),
    ABOUT_SUBMISSION,
)


def notify_of_message(message: Message) -> None:
    """Notify the author. If the author wrote it, notify the other writers and the claimant."""
    if message.type is not MessageType.DIALOG:
        return
    submission, writer = message.submission, message.author
    if message.author_id != submission.author_id:
        asks = submission.status is State.INPROGRESS and permissions.moderates(
            Policy(writer or Agent.SYSTEM), submission
        )
        _notify(submission.author, QUESTION if asks else REPLY, submission, writer, message)
        return
    writers = Message.select(Message.author).where(
        Message.submission == submission, Message.type == MessageType.DIALOG
    )
    involved = {*User.select().where(User.id << writers), submission.claimant}
    for user in involved:
        if user and permissions.may_see(Policy(user), submission):
            _notify(user, REPLY, submission, writer, message)


def notify_of_decision(submission: Submission, *, validation: Validation, entry: LogEntry) -> None:
    text = CONFIRMED if submission.status is State.CONFIRMED else DENIED
    who = entry.user or (lazy("its reviewers") if validation.review else None)
    _notify(submission.author, text, submission, who, _last_message(submission))


def notify_of_revert(submission: Submission, *, entry: LogEntry) -> None:
    _notify(submission.author, REVERTED, submission, entry.user, _last_message(submission))


def _last_message(submission: Submission) -> Message | None:
    dialog = Message.select().where(
        Message.submission == submission, Message.type == MessageType.DIALOG
    )
    return dialog.order_by(Message.id.desc()).get_or_none()


def _notify(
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
            Page.SUBMISSION.path(id=submission.id),
            quoting=message,
            title=submission.title,
            who=who or Agent.SYSTEM,
            message=message and message.text,
        )
