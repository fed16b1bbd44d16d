"""Starting the portal in a process: settings, database and the receivers of hooks."""

from portal import config, hooks, idempotency, storage
from portal.access import rights
from portal.moderation import upkeep
from portal.rewards import credit, points

RECEIVERS = (
    (hooks.applied, rights.end_with_record),
    (hooks.applied, upkeep.examine_overtaken),
    (hooks.decided, points.award),
    (hooks.decided, credit.pay),
    (hooks.access_narrowed, upkeep.examine_lost_rights),
)

JOBS = (
    upkeep.lapse_claims,
    upkeep.examine_overdue,
    upkeep.examine_lost_rights,
    idempotency.forget_old_replies,
)
"""What the worker does in each round. Any number of processes may run these at once."""


def start(settings: config.Config) -> list[str]:
    """Make the portal ready for use. Returns the migrations that this applied."""
    for signal, receiver in RECEIVERS:
        signal.connect(receiver)
    return storage.start(settings)
