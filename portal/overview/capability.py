"""What `overview` adds to the portal."""

from portal.core.registry import Capability
from portal.overview import jobs

CAPABILITY = Capability(
    name="overview",
    blueprints=(
        "portal.views.pages.overview.search:blueprint",
        "portal.views.api.overview:blueprint",
    ),
    jobs=(jobs.count_daily_figures,),
)
