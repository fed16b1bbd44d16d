"""What `overview` adds to the portal."""

from portal.core.registry import Capability
from portal.overview import figures

CAPABILITY = Capability(
    name="overview",
    jobs=(figures.count,),
)
