"""What `delivery` adds to the portal."""

from datetime import timedelta

from portal.audit import log
from portal.core import signals
from portal.core.registry import Capability
from portal.delivery import jobs, webhooks
from portal.delivery.schedule import every
from portal.models.delivery import Topic, Webhook

CAPABILITY = Capability(
    name="delivery",
    views=(
        "portal.views.pages.delivery.mail_texts:SECTIONS",
        "portal.views.pages.delivery.notifications:SECTIONS",
        "portal.views.pages.delivery.outbox:SECTIONS",
        "portal.views.pages.delivery.webhooks:SECTIONS",
    ),
    blueprints=(
        "portal.views.pages.delivery.notifications:blueprint",
        "portal.views.api.notifications:blueprint",
        "portal.views.api.outbox:blueprint",
        "portal.views.api.webhooks:blueprint",
    ),
    receivers=(
        (signals.decided, webhooks.on_decided),
        (signals.reverted, webhooks.on_reverted),
        (signals.granted, webhooks.on_granted),
        (signals.revoked, webhooks.on_revoked),
    ),
    jobs=(
        jobs.send_summaries,
        jobs.expire_outbox_rows,
        every(timedelta(hours=1), jobs.forget_old_outbox_rows),
        every(timedelta(hours=1), jobs.forget_old_notifications),
    ),
    log_formatters=(((log.table_name(Webhook), "topics"), lambda topic: Topic(topic).label),),
)
