"""What `rewards` adds to the portal."""

from portal.core import signals
from portal.core.registry import Capability
from portal.rewards import credit, points

CAPABILITY = Capability(
    name="rewards",
    receivers=(
        (signals.decided, points.award),
        (signals.decided, credit.pay),
        (signals.reverted, points.reverse),
        (signals.reverted, credit.reverse),
    ),
)
