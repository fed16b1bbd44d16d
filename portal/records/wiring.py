from portal.records import upkeep

JOBS = (upkeep.examine_outdated, upkeep.end_rights_on_vanished_records)
