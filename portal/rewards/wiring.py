from portal.core import signals
from portal.rewards import credit, points

RECEIVERS = (
    (signals.decided, points.award),
    (signals.decided, credit.pay),
    (signals.reverted, points.take_back),
    (signals.reverted, credit.take_back),
)
