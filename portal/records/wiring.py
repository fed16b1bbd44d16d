from portal import hooks, labels
from portal.audit import log
from portal.models.setups import TargetSetup
from portal.records import upkeep, uploads

RECEIVERS = ((hooks.erasing, uploads.erase), (hooks.collecting, uploads.collect))

JOBS = (
    upkeep.store_formats,
    upkeep.examine_outdated,
    upkeep.end_rights_on_vanished_records,
    uploads.tidy,
)

WORDS = (
    ((log.name_of(TargetSetup), "subject"), labels.target),
    *(
        ((log.name_of(TargetSetup), name), labels.spoken)
        for name in ("list_columns", "read_only", "hidden")
    ),
)
