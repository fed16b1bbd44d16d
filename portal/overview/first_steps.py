"""The three steps that take an empty portal into use."""

from typing import NamedTuple

from portal.audit import log
from portal.models import Event, LogEntry, Reward, Setting, StandingLevel, Target, User
from portal.models.trust import Threshold
from portal.records import tables


class FirstSteps(NamedTuple):
    has_data: bool
    has_people: bool
    has_policy: bool


def taken() -> FirstSteps:
    policy_tables = [log.name_of(model) for model in (Setting, StandingLevel, Target, Threshold)]
    changes = LogEntry.select().where(
        LogEntry.target << policy_tables, LogEntry.event == Event.CHANGED
    )
    return FirstSteps(
        has_data=any(table.adopted or table.model.select().exists() for table in tables.every()),
        has_people=User.select().limit(2).count() > 1,
        # A portal whose defaults have decided a case has its policy.
        has_policy=changes.exists() or Reward.select().exists(),
    )
