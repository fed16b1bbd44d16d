"""What `moderation` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.moderation import jobs, notifications

CAPABILITY = Capability(
    name="moderation",
    views=(
        "portal.views.pages.moderation.history_lists:SECTIONS",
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
        "portal.views.api.reverts_and_audit:blueprint",
    ),
    receivers=(
        (signals.access_narrowed, jobs.examine_lost_rights),
        (signals.access_narrowed, jobs.on_account_deleted),
        (signals.settings_changed, jobs.on_settings_changed),
        (signals.target_changed, jobs.on_target_changed),
        (signals.ring_cleared, jobs.on_ring_cleared),
        (signals.message_written, notifications.notify_of_message),
        (signals.decided, notifications.notify_of_decision),
        (signals.reverted, notifications.notify_of_revert),
    ),
    jobs=(jobs.lapse_claims, jobs.examine_overdue, jobs.examine_lost_rights, jobs.examine_outdated),
)
