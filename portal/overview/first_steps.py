"""The three steps that take an empty portal into use."""

from typing import NamedTuple

from portal.audit import log
from portal.models import LogEntry, LogEvent, Reward, Setting, StandingLevel, Target, User
from portal.models.access import PolicyEvent
from portal.models.invitations import Invitation
from portal.models.trust import Threshold
from portal.policy.policy import Actor
from portal.policy.transaction import writing
from portal.records import tables


class FirstSteps(NamedTuple):
    has_data: bool
    has_people: bool
    has_policy: bool


def progress() -> FirstSteps:
    policy_tables = [log.table_name(model) for model in (Setting, StandingLevel, Target, Threshold)]
    changes = LogEntry.select().where(
        LogEntry.target << policy_tables,
        LogEntry.event << (LogEvent.CHANGED, PolicyEvent.DEFAULTS_KEPT),
    )
    in_use = tables.all_tables()
    return FirstSteps(
        has_data=any(table.adopted or table.model.select().exists() for table in in_use),
        has_people=User.select().limit(2).count() > 1 or Invitation.select().exists(),
        # A portal whose defaults have decided a submission has its policy.
        has_policy=changes.exists() or Reward.select().exists(),
    )


def keep_defaults(*, actor: Actor) -> None:
    """Take the third step without changing anything."""
    with writing(actor) as policy:
        policy.require_admin()
        if not progress().has_policy:
            log.write(PolicyEvent.DEFAULTS_KEPT, Setting, None, actor=actor)
