"""What a receiver's answer means for its webhook, by the Standard Webhooks specification.

Each function runs inside the write that records an attempt.
"""

from datetime import datetime, timedelta

from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.delivery import notifier, outbox, webhooks
from portal.delivery.mail_texts import MailText
from portal.models import Agent, RoleId, User, now
from portal.models.delivery import DeliveryState, OutboxMessage, Webhook

DISABLED = MailText(
    "webhooks.disabled",
    lazy("A webhook is disabled"),
    lazy("The webhook “{name}” is disabled"),
    lazy(
        "The receiver of the webhook “{name}” answered “410 Gone”: it wants no more calls. "
        "Correct its address and make it active again, or delete it."
    ),
    {"name": lazy("The name of the webhook"), "link": lazy("The address of its page")},
)


def disable(webhook: Webhook) -> None:
    """Fail the calls that wait and make no new ones. Administrators are notified once."""
    for row in list(OutboxMessage.select().where(webhooks.waiting_calls(webhook))):
        outbox.finish(
            row, DeliveryState.FAILED, "Not sent: the receiver answered 410 to another call."
        )
    if webhook.active:
        webhooks.table.change(webhook.id, {"active": False}, actor=Agent.SYSTEM)
        Webhook.update(disabled_at=now()).where(Webhook.id == webhook.id).execute()
        path = Page.WEBHOOK.path(id=webhook.id)
        for admin in User.select().where(User.role == RoleId.ADMIN):
            notifier.notify(admin, DISABLED, path, name=webhook.name)


def throttle(webhook: Webhook, pause: timedelta) -> datetime:
    """Hold back the calls that wait, and new ones. Returns until when."""
    webhook.throttled_until = until = now() + pause
    webhook.throttle_count += 1
    webhook.save()
    sooner = webhooks.waiting_calls(webhook) & (OutboxMessage.due_at < until)
    OutboxMessage.update(due_at=until).where(sooner).execute()
    return until
