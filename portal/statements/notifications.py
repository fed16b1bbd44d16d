"""The mail texts of statements, and who is notified when a task ends."""

from collections.abc import Iterable, Mapping
from typing import Any

from portal.access import groups
from portal.audit import log
from portal.core import parsers
from portal.core.errors import NotFound
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery.mail_texts import MailText
from portal.delivery.notifier import notify
from portal.models import Code, User
from portal.models.statements import Involvement, Statement, StatementWriter, Task, TaskNotice
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.statements import departments, permissions
from portal.statements.permissions import Ability, Role


class Circle(Code):
    CONTRIBUTORS = "contributors", lazy("Those who contributed")
    OFFICIALS = "officials", lazy("The officials")
    APPROVERS = "approvers", lazy("The approvers")
    DEPARTMENTS = "departments", lazy("The chosen departments")


STANDARD = {
    Task.ENTER_DETAILS: [],
    Task.DRAFT: [Circle.DEPARTMENTS],
    Task.CONTRIBUTE: [Circle.OFFICIALS],
    Task.FINALISE: [Circle.APPROVERS],
    Task.NEGATIVE_RESPONSE: [Circle.APPROVERS],
    Task.APPROVE: [Circle.OFFICIALS],
    Task.DISPATCH: [Circle.CONTRIBUTORS],
}
FIELDS = ("circles", "subject", "body")

ABOUT = {
    "id": lazy("The statement’s number"),
    "title": lazy("The statement’s title"),
    "link": lazy("The address of the statement"),
}
TASK_ENDED = MailText(
    "statements.task_ended",
    lazy("A statement’s task has ended"),
    lazy("Statement {id}, {title}: {next}"),
    lazy("The task “{task}” of statement {id}, {title}, has ended. It is now at “{next}”."),
    {**ABOUT, "task": lazy("The task that has ended"), "next": lazy("The task that follows")},
)
SENT_BACK = MailText(
    "statements.sent_back",
    lazy("A statement’s letter was sent back"),
    lazy("Statement {id}, {title}: sent back"),
    lazy("The letter of statement {id}, {title}, was not approved:\n\n{comment}"),
    {**ABOUT, "comment": lazy("The approver’s comment")},
)
NOT_DELIVERED = MailText(
    "statements.not_delivered",
    lazy("A statement’s letter was not delivered"),
    lazy("Statement {id}, {title}: not delivered"),
    lazy("The letter of statement {id}, {title}, could not be mailed:\n\n{error}"),
    {**ABOUT, "error": lazy("What the mail server said")},
)


def settings_by_task() -> dict[Task, TaskNotice]:
    standard = {
        task: TaskNotice(task=task, circles=[circle.value for circle in circles])
        for task, circles in STANDARD.items()
    }
    return standard | {row.task: row for row in TaskNotice.select()}


def settings_for(task: str) -> TaskNotice:
    if task not in STANDARD:
        raise NotFound(_("There is no such task."))
    return settings_by_task()[Task(task)]


def change(task: str, raw: Mapping[str, Any], *, actor: Actor) -> TaskNotice:
    """Set a task's `circles`, `subject` and `body`. A blank text restores the default."""
    field_parsers = {
        "circles": _circles,
        "subject": lambda text: None if parsers.is_blank(text) else TASK_ENDED.parse_subject(text),
        "body": lambda text: None if parsers.is_blank(text) else TASK_ENDED.parse_body(text),
    }
    with writing(actor) as policy:
        permissions.require(policy, Ability.CONFIGURE)
        row = settings_for(task)
        before = log.snapshot(row, FIELDS)
        for name, value in parsers.check(field_parsers, raw).items():
            setattr(row, name, value)
        row.save()
        log.row_change(row, before, log.snapshot(row, FIELDS), actor=actor)
        return row


def task_ended(statement: Statement, task: Task, *, actor: Actor) -> None:
    notice = settings_for(task)
    people = {user for circle in notice.circles for user in _people(Circle(circle), statement)}
    text = TASK_ENDED.reworded(subject=notice.subject, body=notice.body)
    _notify(people - {actor}, text, statement, task=task, next=statement.task)


def notify_officials(statement: Statement, text: MailText, **more: Any) -> None:
    """Notify the officials who worked on a statement, or all officials if those have left."""
    officials = permissions.holders(Role.OFFICIAL)
    writers = StatementWriter.select(StatementWriter.user).where(
        StatementWriter.statement == statement
    )
    _notify(list(officials.where(User.id << writers)) or officials, text, statement, **more)


def _notify(people: Iterable[Any], text: MailText, statement: Statement, **more: Any) -> None:
    for user in sorted(people, key=lambda person: person.id):
        notify(user, text, statement.path, id=statement.id, title=statement.title, **more)


def _people(circle: Circle, statement: Statement) -> Iterable[User]:
    if circle is Circle.OFFICIALS:
        return permissions.holders(Role.OFFICIAL)
    if circle is Circle.APPROVERS:
        return permissions.holders(Role.APPROVER)
    parts: list[Involvement] = departments.involved(statement)
    if circle is Circle.DEPARTMENTS:
        members = groups.members(*(part.group_id for part in parts)).select(User.id)
        return permissions.holders(Role.DIVISION).where(User.id << members)
    writers = User.select().join(StatementWriter).where(StatementWriter.statement == statement)
    contributors = {*writers, *(part.done_by for part in parts if part.done_by)}
    return [user for user in contributors if permissions.may(Policy(user), Ability.READ)]


def _circles(raw: Any) -> list[str]:
    if not isinstance(raw, list) or not all(name in list(Circle) for name in raw):
        raise ValueError(_("Choose among: %(names)s.", names=", ".join(Circle)))
    return [circle.value for circle in Circle if circle in raw]
