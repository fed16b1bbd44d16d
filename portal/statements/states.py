"""The tasks that a statement moves through, and the steps that lead from one to the next."""

from enum import Enum, auto

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.state_table import StateTable
from portal.models import now
from portal.models.statements import Statement, Task


class Step(Enum):
    COMPLETE = auto()
    SKIP_DEPARTMENTS = auto()
    DECLINE = auto()
    SEND_BACK = auto()


def wrong_task(statement: Statement, step: Step | None = None) -> Conflict:
    return Conflict(_("This statement has moved on to “%(task)s”.", task=statement.task.label))


TABLE = StateTable[Statement, Task, Step](
    {
        Task.ENTER_DETAILS: {Step.COMPLETE: Task.DRAFT, Step.DECLINE: Task.NEGATIVE_RESPONSE},
        Task.DRAFT: {Step.COMPLETE: Task.CONTRIBUTE, Step.SKIP_DEPARTMENTS: Task.FINALISE},
        Task.CONTRIBUTE: {Step.COMPLETE: Task.FINALISE},
        Task.FINALISE: {Step.COMPLETE: Task.APPROVE},
        Task.NEGATIVE_RESPONSE: {Step.COMPLETE: Task.APPROVE},
        Task.APPROVE: {Step.COMPLETE: Task.DISPATCH, Step.SEND_BACK: Task.FINALISE},
        Task.DISPATCH: {Step.COMPLETE: Task.FINISHED, Step.SEND_BACK: Task.FINALISE},
    },
    state_of=lambda statement: statement.task,
    refusal=wrong_task,
)


def take(statement: Statement, step: Step) -> None:
    """Set the next task, without saving. A negative response is finalised in a task of its own."""
    task = TABLE.require(statement, step)
    is_negative = task is Task.FINALISE and statement.is_negative
    statement.task = Task.NEGATIVE_RESPONSE if is_negative else task
    statement.task_since = now()
