"""What `moderation` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.moderation import jobs, notifications

CAPABILITY = Capability(
    name="moderation",
    receivers=(
        (signals.access_narrowed, jobs.examine_lost_rights),
        (signals.access_narrowed, jobs.weigh_without),
        (signals.settings_changed, jobs.weigh_under_new_lead),
        (signals.target_changed, jobs.follow_target),
        (signals.ring_cleared, jobs.weigh_cleared_ring),
        (signals.message_written, notifications.of_message),
        (signals.decided, notifications.of_decision),
        (signals.reverted, notifications.of_reversal),
    ),
    jobs=(
        jobs.lapse_claims,
        jobs.examine_overdue,
        jobs.examine_lost_rights,
        jobs.examine_outdated,
    ),
)
