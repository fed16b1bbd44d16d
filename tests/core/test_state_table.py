"""The class behind every `states.py`."""

import pytest

from portal.core.errors import Conflict
from portal.models.statements import Statement, Task
from portal.statements import states
from portal.statements.states import Step


def test_a_step_leads_where_the_table_says():
    statement = Statement(task=Task.DRAFT)
    assert states.TABLE.require(statement, Step.SKIP_DEPARTMENTS) is Task.FINALISE


@pytest.mark.parametrize("task", [Task.DRAFT, Task.FINISHED])
def test_a_wrong_step_is_refused_and_changes_nothing(task):
    statement = Statement(task=task)
    with pytest.raises(Conflict, match=f"moved on to “{task.label}”"):
        states.take(statement, Step.SEND_BACK)
    assert statement.task is task
