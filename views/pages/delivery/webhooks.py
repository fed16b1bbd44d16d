"""Webhooks: where they lead, what they are called for, and how the last calls went."""

from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm
from wtforms import BooleanField, SelectMultipleField
from wtforms.fields.choices import SelectChoice

from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import webhooks
from portal.models import field_values, now
from portal.models.delivery import OutboxMessage, Topic, Webhook
from portal.views.admin import filters, forms
from portal.views.admin.section import Heading
from portal.views.admin.system_view import SystemView
from portal.views.admin.table_view import cell
from portal.views.pages.delivery import outbox
from portal.views.web import formatting, identity

RECENT_CALLS = 10


def _is_throttled(webhook: Webhook) -> bool:
    return bool(webhook.throttled_until and webhook.throttled_until > now())


def _state(webhook: Webhook) -> str:
    if webhook.active and _is_throttled(webhook):
        return formatting.badge(_("Throttled"), "warning")
    if webhook.active:
        return formatting.badge(_("Active"), "success")
    if webhook.disabled_at:
        return formatting.badge(_("Disabled"), "danger")
    return formatting.badge(_("Paused"), "secondary")


class WebhookView(SystemView):
    title, slug, icon = lazy("Webhooks"), "webhooks", "broadcast"
    tab_of = "outbox"
    permission = identity.ADMINS
    rules = webhooks.table
    create_title = lazy("New webhook")
    empty_text = lazy("A webhook tells another program of decisions and rights as they happen.")
    details_template = "delivery/webhook.html"
    column_list = ("name", "url", "active")
    column_details_list = ("url", "topics", "active")
    column_labels = {
        "url": lazy("Address"),
        "topics": lazy("Called when"),
        "active": lazy("Status"),
    }
    column_formatters = {
        "active": cell(_state),
        "topics": cell(lambda row: "\n".join(str(Topic(topic).label) for topic in row.topics)),
    }
    column_searchable_list = ("name", "url")
    column_filters = (filters.yes_or_no("active", lazy("Active"), Webhook.active),)

    @property
    def form_template(self) -> str:  # type: ignore[override]
        is_deletion = request.path.endswith("/delete/")
        return "admin/form.html" if is_deletion else "delivery/webhook_form.html"

    def row_title(self, row: Webhook) -> str:
        return row.name

    def details_context(self, row: Webhook) -> dict[str, Any]:
        calls = OutboxMessage.select().where(OutboxMessage.webhook == row)
        recent = calls.order_by(OutboxMessage.id.desc()).limit(RECENT_CALLS)
        return {
            "is_throttled": _is_throttled(row),
            "secret": webhooks.secret_of(row),
            "calls": [(call, outbox.subject(call), outbox.state(call)) for call in recent],
        }

    def create_form(self) -> FlaskForm:
        return self._webhook_form({"topics": list(Topic), "active": True})

    def edit_form(self, row: Webhook) -> FlaskForm:
        return self._webhook_form(field_values(row))

    def update_model(self, form: FlaskForm, row: Webhook) -> str:
        raw = forms.entered(form, self.rules.parsers) | {"topics": request.form.getlist("topics")}
        return self.saved(self.rules.change(row.id, raw, actor=identity.actor()))

    @expose("/test/", methods=("POST",))
    def send_test(self) -> ResponseReturnValue:
        call = webhooks.send_test(request.args.get("id"), actor=identity.actor())
        flash(_("A test call is in the outbox. Reload this page to see how it went."), "success")
        return redirect(self.row_url(call.webhook))

    @expose("/secret/", methods=("POST",))
    def renew_secret(self) -> ResponseReturnValue:
        webhook = webhooks.renew_secret(request.args.get("id"), actor=identity.actor())
        flash(_("There is a new signing secret. Give it to the receiver."), "success")
        return redirect(self.row_url(webhook))

    def _webhook_form(self, data: dict[str, Any]) -> FlaskForm:
        topics = [SelectChoice(topic.value, str(topic.label)) for topic in Topic]
        fields = {
            "name": forms.text(_("Name"), required=True),
            "url": forms.text(_("Address"), required=True, inputmode="url", placeholder="https://"),
            "topics": SelectMultipleField(_("Called when"), choices=topics, validate_choice=False),
            "active": BooleanField(
                _("Active"), description=_("A paused webhook gets no new calls.")
            ),
        }
        return forms.build(fields, data)


SECTIONS = ((Heading.ADMINISTRATION, 74, WebhookView),)
