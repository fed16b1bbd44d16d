"""What `access` adds to the portal."""

from portal.access import jobs, log_formatting, notifications, rights, scheduled
from portal.core import signals
from portal.core.registry import Capability

CAPABILITY = Capability(
    name="access",
    receivers=(
        (signals.applied, rights.end_with_record),
        (signals.access_narrowed, scheduled.end_unbacked),
        (signals.granted, notifications.of_grant),
        (signals.revoked, notifications.of_revocation),
    ),
    log_formatters=log_formatting.WORDS,
    jobs=(jobs.end_rights_on_vanished_records,),
)
