"""What `access` adds to the portal."""

from portal.access import future_grants, jobs, log_formatting, notifications, rights
from portal.core import signals
from portal.core.registry import Capability

CAPABILITY = Capability(
    name="access",
    views=(
        "portal.views.pages.access.explainer:SECTIONS",
        "portal.views.pages.access.groups:SECTIONS",
        "portal.views.pages.access.rights:SECTIONS",
        "portal.views.pages.access.timeline:SECTIONS",
    ),
    blueprints=(
        "portal.views.pages.access.groups:blueprint",
        "portal.views.api.access:blueprint",
        "portal.views.api.groups:blueprint",
        "portal.views.api.rights:blueprint",
    ),
    receivers=(
        (signals.applied, rights.end_with_record),
        (signals.access_narrowed, future_grants.end_unbacked),
        (signals.granted, notifications.notify_of_grant),
        (signals.revoked, notifications.notify_of_revocation),
    ),
    log_formatters=log_formatting.FORMATTERS,
    jobs=(jobs.end_rights_on_vanished_records,),
)
