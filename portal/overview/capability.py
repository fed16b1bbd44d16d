"""What `overview` adds to the portal."""

from portal.core.registry import Capability
from portal.overview import jobs

CAPABILITY = Capability(
    name="overview",
    jobs=(jobs.count_daily_figures,),
)
