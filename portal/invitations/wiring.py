from portal import hooks
from portal.delivery import outbox
from portal.invitations import endings, personal, reviews, upkeep

RECEIVERS = (
    (hooks.applied, upkeep.forget_record),
    (hooks.access_narrowed, endings.end_extensions),
    (hooks.collecting, personal.collect),
    (hooks.erasing, personal.erase),
    (outbox.failed, upkeep.note_refused_mail),
)

JOBS = (upkeep.expire, upkeep.remind, upkeep.clear_away, endings.warn, reviews.start_due)
