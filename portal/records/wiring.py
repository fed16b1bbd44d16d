from portal.audit import log
from portal.core import signals
from portal.imports import uploads
from portal.models import labels
from portal.models.table_setups import TargetSetup
from portal.moderation import schema_changes

RECEIVERS = ((signals.erasing, uploads.erase), (signals.collecting, uploads.collect))

JOBS = (
    schema_changes.store_formats,
    schema_changes.examine_outdated,
    schema_changes.end_rights_on_vanished_records,
    uploads.tidy,
)

WORDS = (
    ((log.name_of(TargetSetup), "subject"), labels.target),
    *(
        ((log.name_of(TargetSetup), name), labels.spoken)
        for name in ("list_columns", "read_only", "hidden")
    ),
)
