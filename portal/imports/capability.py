"""What `imports` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.imports import uploads

CAPABILITY = Capability(
    name="imports",
    receivers=((signals.erasing, uploads.erase), (signals.collecting, uploads.collect)),
    jobs=(uploads.tidy,),
)
