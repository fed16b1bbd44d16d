"""Invitations for tests, and what the outbox and the notifications say about them."""

import re

from portal.invitations import create
from portal.invitations.resources import Resource
from portal.models import Level
from portal.models.delivery import Notification, OutboxMessage
from portal.models.invitations import InvitationType

PRODUCTS = Resource("product")


def ask(kind, actor, level=Level.EDITOR, resource=PRODUCTS, **more):
    who = {name: more.pop(name) for name in ("user", "email", "group") if name in more}
    offer = create.Offer(InvitationType(kind), resource, level, **more)
    return create.create(offer, actor=actor, **who)


def link_secret(address):
    """From the latest mail that waits in the outbox for this address."""
    mails = (
        OutboxMessage.select()
        .where(OutboxMessage.recipient == address)
        .order_by(OutboxMessage.id.desc())
    )
    return re.search(r"/invitation/(\w+)", mails.get().body)[1]


def notices(user):
    query = Notification.select().where(Notification.user == user).order_by(Notification.id)
    return [each.subject for each in query]
