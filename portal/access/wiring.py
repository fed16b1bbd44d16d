from portal.access import log_formatting, rights, scheduled
from portal.core import signals

RECEIVERS = (
    (signals.applied, rights.end_with_record),
    (signals.access_narrowed, scheduled.end_unbacked),
)

WORDS = log_formatting.WORDS
