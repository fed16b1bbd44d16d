from portal import hooks
from portal.moderation import upkeep

RECEIVERS = (
    (hooks.applied, upkeep.examine_overtaken),
    (hooks.access_narrowed, upkeep.examine_lost_rights),
)

JOBS = (upkeep.lapse_claims, upkeep.examine_overdue, upkeep.examine_lost_rights)
