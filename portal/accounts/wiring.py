from datetime import timedelta

from portal.accounts import drafts, enrolment, in_leftovers, sign_ins, throttle
from portal.delivery.schedule import every

JOBS = (
    every(timedelta(hours=1), drafts.forget_old_drafts),
    enrolment.forget_expired_links,
    every(timedelta(hours=1), sign_ins.forget_ended_sign_ins),
    every(timedelta(hours=1), throttle.forget_old_attempts),
)

FINDERS = (in_leftovers.in_uploads, in_leftovers.in_remnants)
