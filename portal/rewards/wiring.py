from portal import hooks
from portal.rewards import credit, points

RECEIVERS = (
    (hooks.decided, points.award),
    (hooks.decided, credit.pay),
    (hooks.reverted, points.take_back),
    (hooks.reverted, credit.take_back),
)
