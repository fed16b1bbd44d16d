"""The caller's notifications and mail preference."""

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.delivery import notifier, user_notifications
from portal.models import field_values
from portal.models.delivery import MailFrequency, Notification
from portal.views.api.lists import Paging, list_of, newest_first, paginate
from portal.views.api.schemas import Body, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_notifications", __name__, tag="Notifications")


class NotificationOut(BaseModel):
    id: int
    kind: str = Field(description="The key of its mail text.")
    subject: str
    body: str
    path: str = Field(description="The page that it is about.")
    created_at: Time
    read_at: Time | None = None


class NotificationQuery(Paging):
    unread: bool = False


class MarkedOut(BaseModel):
    count: int


class PreferenceIn(Body):
    pace: MailFrequency


class PreferenceOut(BaseModel):
    pace: MailFrequency


def _notification(row: Notification) -> Values:
    return {**field_values(row), "kind": row.text_key}


@blueprint.get("/notifications")
@blueprint.input(NotificationQuery, location="query", arg_name="args")
@blueprint.output(list_of(NotificationOut))
def list_notifications(args: NotificationQuery) -> Values:
    """List my notifications, newest first"""
    select = user_notifications.unread if args.unread else user_notifications.visible
    query = select(identity.policy())
    return paginate(query, newest_first(Notification), args, serialize=_notification)


@blueprint.post("/notifications/<int:id>/read")
@blueprint.output(NotificationOut)
def mark_notification_read(id: int) -> Values:
    """Mark a notification as read"""
    return _notification(user_notifications.read(identity.policy(), id))


@blueprint.post("/notifications/read")
@blueprint.output(MarkedOut)
def mark_all_notifications_read() -> Values:
    """Mark all my notifications as read"""
    return {"count": user_notifications.mark_read(identity.policy())}


@blueprint.get("/me/mail-preference")
@blueprint.output(PreferenceOut)
def get_mail_preference() -> Values:
    """Get how my notifications are mailed"""
    return {"pace": notifier.pace_of(identity.actor())}


@blueprint.patch("/me/mail-preference")
@blueprint.input(PreferenceIn, arg_name="body")
@blueprint.output(PreferenceOut)
def change_mail_preference(body: PreferenceIn) -> Values:
    """Choose how my notifications are mailed"""
    return {"pace": user_notifications.choose_pace(body.pace, actor=identity.actor())}
