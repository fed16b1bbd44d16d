from datetime import timedelta

from portal import hooks
from portal.audit import log
from portal.delivery import notices, notifications, outbox, privacy, webhooks
from portal.delivery import webhook_status as webhook_status  # declares a mail text
from portal.delivery.schedule import every
from portal.models.delivery import Topic, Webhook

RECEIVERS = (
    (hooks.message_written, notices.of_message),
    (hooks.decided, notices.of_decision),
    (hooks.reverted, notices.of_reversal),
    (hooks.granted, notices.of_grant),
    (hooks.revoked, notices.of_revocation),
    (hooks.decided, webhooks.of_decision),
    (hooks.reverted, webhooks.of_reversal),
    (hooks.granted, webhooks.of_grant),
    (hooks.revoked, webhooks.of_revocation),
    (hooks.erasing, privacy.erase),
    (hooks.collecting, privacy.collect),
)

JOBS = (
    notifications.send_summaries,
    outbox.expire,
    every(timedelta(hours=1), outbox.forget_old_rows),
    every(timedelta(hours=1), notifications.forget_old_notifications),
)

FINDERS = (privacy.find,)

WORDS = (((log.name_of(Webhook), "topics"), lambda topic: Topic(topic).label),)
