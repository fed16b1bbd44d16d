from portal import hooks
from portal.records import upkeep, uploads

RECEIVERS = ((hooks.erasing, uploads.erase), (hooks.collecting, uploads.collect))

JOBS = (upkeep.examine_outdated, upkeep.end_rights_on_vanished_records, uploads.tidy)
