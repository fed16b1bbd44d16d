"""What `privacy` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.privacy import in_outbox, in_uploads

CAPABILITY = Capability(
    name="privacy",
    receivers=((signals.erasing, in_outbox.erase), (signals.collecting, in_outbox.collect)),
    privacy_finders=(in_uploads.in_uploads, in_uploads.in_remnants, in_outbox.find),
)
