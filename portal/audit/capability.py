"""What `audit` adds to the portal."""

from portal.core.registry import Capability

CAPABILITY = Capability(
    name="audit",
    views=("portal.views.pages.audit.log:SECTIONS",),
    blueprints=("portal.views.api.log_and_ledgers:blueprint",),
)
