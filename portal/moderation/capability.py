"""What `moderation` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.moderation import jobs, notifications

CAPABILITY = Capability(
    name="moderation",
    views=(
        "portal.views.pages.moderation.ledgers:SECTIONS",
        "portal.views.pages.moderation.member_lists:SECTIONS",
        "portal.views.pages.moderation.queue:SECTIONS",
        "portal.views.pages.moderation.undo:SECTIONS",
    ),
    blueprints=(
        "portal.views.pages.moderation.actions:blueprint",
        "portal.views.pages.moderation.list_rows:blueprint",
        "portal.views.pages.moderation.revising:blueprint",
        "portal.views.pages.moderation.thread:blueprint",
        "portal.views.api.submissions:blueprint",
        "portal.views.api.threads:blueprint",
        "portal.views.api.undo:blueprint",
    ),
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
