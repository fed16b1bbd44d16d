from portal.core import signals
from portal.moderation import jobs

RECEIVERS = (
    (signals.applied, jobs.examine_overtaken),
    (signals.access_narrowed, jobs.examine_lost_rights),
    (signals.access_narrowed, jobs.weigh_without),
    (signals.settings_changed, jobs.weigh_under_new_lead),
)

IN_BULK = ((jobs.examine_overtaken, jobs.examine_all_overtaken),)

JOBS = (jobs.lapse_claims, jobs.examine_overdue, jobs.examine_lost_rights)
