"""What `imports` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.imports import jobs, privacy

CAPABILITY = Capability(
    name="imports",
    blueprints=(
        "portal.views.pages.imports.uploads:blueprint",
        "portal.views.pages.imports.new_table:blueprint",
        "portal.views.api.imports:blueprint",
        "portal.views.api.table_uploads:blueprint",
    ),
    receivers=((signals.erasing, privacy.erase), (signals.collecting, privacy.collect)),
    privacy_finders=(privacy.find,),
    jobs=(jobs.clean_up_uploads,),
)
