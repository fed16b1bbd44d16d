"""What `attachments` adds to the portal."""

from datetime import timedelta

from portal.attachments import jobs, privacy
from portal.core import signals
from portal.core.registry import Capability
from portal.delivery.schedule import every
from portal.records import file_values

CAPABILITY = Capability(
    name="attachments",
    blueprints=(
        "portal.views.pages.attachments.files:blueprint",
        "portal.views.api.files:blueprint",
    ),
    receivers=(
        (signals.submitted, file_values.note_proposed),
        (signals.applied, file_values.note_written),
        (signals.erasing, privacy.erase),
        (signals.collecting, privacy.collect),
    ),
    privacy_finders=(privacy.find,),
    jobs=(every(timedelta(hours=6), jobs.clear_unused_files),),
)
