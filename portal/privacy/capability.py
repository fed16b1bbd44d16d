"""What `privacy` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.privacy import in_deleted_values, in_outbox

CAPABILITY = Capability(
    name="privacy",
    views=("portal.views.pages.privacy.erasures:SECTIONS",),
    receivers=((signals.erasing, in_outbox.erase), (signals.collecting, in_outbox.collect)),
    privacy_finders=(in_deleted_values.find, in_outbox.find),
)
