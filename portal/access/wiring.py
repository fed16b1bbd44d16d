from portal import hooks
from portal.access import log_words, rights, scheduled

RECEIVERS = (
    (hooks.applied, rights.end_with_record),
    (hooks.access_narrowed, scheduled.end_unbacked),
)

WORDS = log_words.WORDS
