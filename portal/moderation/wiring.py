from portal import hooks
from portal.moderation import upkeep

RECEIVERS = (
    (hooks.applied, upkeep.examine_overtaken),
    (hooks.access_narrowed, upkeep.examine_lost_rights),
    (hooks.access_narrowed, upkeep.weigh_without),
    (hooks.settings_changed, upkeep.weigh_under_new_lead),
)

IN_BULK = ((upkeep.examine_overtaken, upkeep.examine_all_overtaken),)

JOBS = (upkeep.lapse_claims, upkeep.examine_overdue, upkeep.examine_lost_rights)
