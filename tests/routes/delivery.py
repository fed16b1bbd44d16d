from portal.db import storage
from portal.delivery import outbox, webhooks
from portal.delivery.notifier import notify
from portal.models.delivery import DeliveryState
from portal.moderation import notifications
from tests.routes.table import ADMIN, EDITOR, MEMBERS, delete, form, get, listing, patch, post
from tests.support.factories import OPERATOR

HOOK = {"name": "Till", "url": "https://till.invalid/", "topics": ["right.granted"]}
WORDS = {"subject": "News", "body": "Somebody wrote."}


def prepare(world):
    world.notification = notify(world.people["editor"], notifications.REPLY, "/rights/").id
    world.webhook = webhooks.table.add(HOOK | {"name": "Shop", "active": False}, actor=OPERATOR).id
    refused = webhooks.send_test(world.webhook, actor=OPERATOR)
    with storage.write_transaction():
        outbox.finish(refused, DeliveryState.FAILED, "HTTP 410 Gone")
    world.outgoing = refused.id
    world.mail_text = notifications.REPLY.key


ROUTES = [
    *listing("notifications", MEMBERS, "{notification}", EDITOR),
    *post("/notifications/read/", MEMBERS),
    *form("/notifications/preferences", MEMBERS, pace="daily"),
    *get("/api/v1/notifications", MEMBERS),
    *post("/api/v1/notifications/read", MEMBERS),
    *post("/api/v1/notifications/{notification}/read", EDITOR),
    *get("/api/v1/me/mail-preference", MEMBERS),
    *patch("/api/v1/me/mail-preference", MEMBERS, pace="never"),
    *listing("outbox", ADMIN, "{outgoing}"),
    *post("/outbox/retry/?id={outgoing}", ADMIN),
    *post("/outbox/cancel/?id={outgoing}", ADMIN),
    *post("/outbox/retry-all/", ADMIN),
    *post("/outbox/test/", ADMIN),
    *get("/api/v1/outbox", ADMIN),
    *get("/api/v1/outbox/{outgoing}", ADMIN),
    *post("/api/v1/outbox/{outgoing}/retry", ADMIN),
    *post("/api/v1/outbox/{outgoing}/cancel", ADMIN),
    *post("/api/v1/outbox/retry", ADMIN),
    *post("/api/v1/outbox/test", ADMIN),
    *get("/mail-texts/", ADMIN),
    *form("/mail-texts/edit/?id={mail_text}", ADMIN, **WORDS),
    *post("/mail-texts/reset/?id={mail_text}", ADMIN),
    *get("/api/v1/mail-texts", ADMIN),
    *patch("/api/v1/mail-texts/{mail_text}/de", ADMIN, **WORDS),
    *delete("/api/v1/mail-texts/{mail_text}/de", ADMIN),
    *listing("webhooks", ADMIN, "{webhook}"),
    *form("/webhooks/new/", ADMIN, **HOOK),
    *form("/webhooks/edit/?id={webhook}", ADMIN, **HOOK),
    *form("/webhooks/delete/?id={webhook}", ADMIN),
    *post("/webhooks/test/?id={webhook}", ADMIN),
    *post("/webhooks/secret/?id={webhook}", ADMIN),
    *get("/api/v1/webhooks", ADMIN),
    *post("/api/v1/webhooks", ADMIN, **HOOK),
    *get("/api/v1/webhooks/{webhook}", ADMIN),
    *patch("/api/v1/webhooks/{webhook}", ADMIN, **HOOK),
    *delete("/api/v1/webhooks/{webhook}", ADMIN),
    *post("/api/v1/webhooks/{webhook}/secret", ADMIN),
    *post("/api/v1/webhooks/{webhook}/test", ADMIN),
    # No account opens this, only the operator's token.
    *get("/metrics", set()),
]
