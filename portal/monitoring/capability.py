"""What `monitoring` adds to the portal."""

from portal.core.registry import Capability

CAPABILITY = Capability(
    name="monitoring",
    blueprints=("portal.views.pages.monitoring.requests:blueprint",),
)
