from datetime import timedelta

from portal.accounts import drafts, sessions, signup, throttle
from portal.delivery.schedule import every
from portal.privacy import in_uploads

JOBS = (
    every(timedelta(hours=1), drafts.forget_old_drafts),
    signup.forget_expired_links,
    every(timedelta(hours=1), sessions.forget_ended_sign_ins),
    every(timedelta(hours=1), throttle.forget_old_attempts),
)

FINDERS = (in_uploads.in_uploads, in_uploads.in_remnants)
