from datetime import timedelta

from portal.audit import log
from portal.core import signals
from portal.delivery import notifications, outbox, webhooks
from portal.delivery import webhook_status as webhook_status  # declares a mail text
from portal.delivery.schedule import every
from portal.models.delivery import Topic, Webhook
from portal.moderation import notifications as moderation_notifications
from portal.privacy import in_outbox

RECEIVERS = (
    (signals.message_written, moderation_notifications.of_message),
    (signals.decided, moderation_notifications.of_decision),
    (signals.reverted, moderation_notifications.of_reversal),
    (signals.granted, moderation_notifications.of_grant),
    (signals.revoked, moderation_notifications.of_revocation),
    (signals.decided, webhooks.of_decision),
    (signals.reverted, webhooks.of_reversal),
    (signals.granted, webhooks.of_grant),
    (signals.revoked, webhooks.of_revocation),
    (signals.erasing, in_outbox.erase),
    (signals.collecting, in_outbox.collect),
)

JOBS = (
    notifications.send_summaries,
    outbox.expire,
    every(timedelta(hours=1), outbox.forget_old_rows),
    every(timedelta(hours=1), notifications.forget_old_notifications),
)

FINDERS = (in_outbox.find,)

WORDS = (((log.name_of(Webhook), "topics"), lambda topic: Topic(topic).label),)
