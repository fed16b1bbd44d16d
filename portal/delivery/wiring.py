from datetime import timedelta

from portal.delivery import notifications, outbox
from portal.delivery.schedule import every

JOBS = (
    notifications.send_summaries,
    outbox.expire,
    every(timedelta(hours=1), outbox.forget_old_rows),
    every(timedelta(hours=1), notifications.forget_old_notifications),
)
