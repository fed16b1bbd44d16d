"""Webhooks, for administrators."""

from apiflask import APIBlueprint
from pydantic import Field

from portal.db.paging import By
from portal.delivery import webhooks
from portal.models.delivery import Topic, Webhook
from portal.views.api.lists import Paging, list_of, paginate
from portal.views.api.outbox import OutboxMessageOut, serialize_message
from portal.views.api.request_handling import holds_secret
from portal.views.api.schemas import Body, RowOut, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_webhooks", __name__, tag="Webhooks")


class WebhookIn(Body):
    name: str
    url: str
    topics: list[Topic] = Field(list(Topic), description="Default: all.")
    active: bool = True


class WebhookChangeIn(Body):
    name: str | None = None
    url: str | None = None
    topics: list[Topic] | None = None
    active: bool | None = None


class WebhookOut(RowOut):
    id: int
    name: str
    url: str
    topics: list[Topic]
    active: bool
    disabled_at: Time | None = Field(description="When an answer of 410 made it inactive.")
    throttled_until: Time | None = Field(description="The receiver asked for no calls before.")


class SignedWebhookOut(WebhookOut):
    secret: str = Field(description="What the receiver checks signatures with.")


def _with_secret(row: Webhook) -> Values:
    return dict(WebhookOut.model_validate(row)) | {"secret": webhooks.secret_of(row)}


@blueprint.get("/webhooks")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(WebhookOut))
def list_webhooks(args: Paging) -> Values:
    """List the webhooks"""
    return paginate(webhooks.table.select(identity.policy()), [By(Webhook.id)], args)


@blueprint.post("/webhooks")
@holds_secret
@blueprint.input(WebhookIn, arg_name="body")
@blueprint.output(SignedWebhookOut, 201)
def add_webhook(body: WebhookIn) -> Values:
    """Add a webhook"""
    identity.policy().require_admin()
    return _with_secret(webhooks.table.add(body.model_dump(), actor=identity.actor()))


@blueprint.get("/webhooks/<int:id>")
@blueprint.output(WebhookOut)
def get_webhook(id: int) -> Webhook:
    """Get a webhook"""
    return webhooks.table.load(identity.policy(), id)


@blueprint.patch("/webhooks/<int:id>")
@blueprint.input(WebhookChangeIn, arg_name="body")
@blueprint.output(WebhookOut)
def change_webhook(id: int, body: WebhookChangeIn) -> Webhook:
    """Change or pause a webhook"""
    return webhooks.table.change(id, body.given(), actor=identity.actor())


@blueprint.delete("/webhooks/<int:id>")
@blueprint.output(WebhookOut)
def remove_webhook(id: int) -> Webhook:
    """Remove a webhook, with its calls"""
    return webhooks.table.remove(id, actor=identity.actor())


@blueprint.post("/webhooks/<int:id>/secret")
@holds_secret
@blueprint.output(SignedWebhookOut)
def renew_webhook_secret(id: int) -> Values:
    """Replace the signing secret"""
    return _with_secret(webhooks.renew_secret(id, actor=identity.actor()))


@blueprint.post("/webhooks/<int:id>/test")
@blueprint.output(OutboxMessageOut, 201)
def send_test_call(id: int) -> Values:
    """Send a test call"""
    return serialize_message(webhooks.send_test(id, actor=identity.actor()))
