"""Mail preferences and a paused webhook. The notifications come from the rest of the story."""

from datetime import timedelta

from portal.delivery import user_notifications, webhooks
from portal.demo.community import Community
from portal.models import now
from portal.models.delivery import MailFrequency, Notification, Topic
from portal.policy.policy import Policy


def play(community: Community) -> None:
    user_notifications.choose_pace(MailFrequency.DAILY, actor=community["mona"])
    user_notifications.choose_pace(MailFrequency.NEVER, actor=community["bruno"])
    for person in community.people.values():
        user_notifications.mark_read(
            Policy(person), Notification.created_at < now() - timedelta(days=12)
        )
    shop = {
        "name": "Shop website",
        "url": "https://shop.invalid/steward",
        "topics": [Topic.CONFIRMED, Topic.REVERTED],
        "active": False,
    }
    webhooks.table.add(shop, actor=community["ada"])
