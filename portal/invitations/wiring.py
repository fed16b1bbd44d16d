from portal import hooks
from portal.access import wording
from portal.audit import log
from portal.delivery import outbox
from portal.invitations import endings, personal, reviews, states, upkeep, workflows
from portal.models.invitations import Cause, Invitation

RECEIVERS = (
    (hooks.applied, upkeep.forget_record),
    (hooks.access_narrowed, endings.end_extensions),
    (hooks.collecting, personal.collect),
    (hooks.erasing, personal.erase),
    (outbox.failed, upkeep.note_refused_mail),
)

JOBS = (upkeep.expire, upkeep.remind, upkeep.clear_away, endings.warn, reviews.start_due)

WORDS = (
    ((None, "workflow"), workflows.label),  # logged under the resource that has chosen it
    ((log.name_of(Invitation), "subject"), states.log_subject),
    ((log.name_of(Invitation), "duration"), wording.length),
    ((log.name_of(Invitation), "reason"), lambda text: {c: c.label for c in Cause}.get(text, text)),
)
