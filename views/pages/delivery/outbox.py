"""The outbox, for administrators: what waits, what went wrong, and trying again."""

import json
from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import outbox, outbox_admin
from portal.models.delivery import Channel, DeliveryState, OutboxMessage, Topic
from portal.policy.policy import Policy
from portal.views.admin import filters
from portal.views.admin.section import Heading
from portal.views.admin.table_view import TableView, cell
from portal.views.web import formatting, identity

TONES = {
    DeliveryState.WAITING: "primary",
    DeliveryState.DELIVERED: "success",
    DeliveryState.FAILED: "danger",
}


def state(row: OutboxMessage) -> str:
    if row.state is DeliveryState.WAITING and row.error:
        return formatting.badge(_("Delayed"), "warning")
    return formatting.badge(row.state.label, TONES.get(row.state, "secondary"))


def subject(row: OutboxMessage) -> str:
    if row.channel is not Channel.WEBHOOK:
        return row.subject or _("(no subject)")
    return Topic(row.subject).label if row.subject in list(Topic) else _("Test call")


def _next_attempt(row: OutboxMessage) -> Any:
    if row.state is not DeliveryState.WAITING or not outbox.is_set_up(row.channel):
        return None
    return _("Being sent now") if outbox_admin.is_being_sent(row) else row.due_at


class OutboxView(TableView):
    model = OutboxMessage
    title, slug, icon = lazy("Outbox"), "outbox", "send"
    permission = identity.ADMINS
    empty_text = lazy("Mails and calls of webhooks will be listed here, with any errors.")
    list_template = "delivery/outbox.html"
    details_template = "delivery/outbox_message.html"
    column_list = ("subject", "recipient", "created_at", "state")
    column_details_list = (
        *("state", "recipient", "channel", "created_at", "attempts", "due_at", "finished_at"),
    )
    column_labels = {
        "subject": lazy("Subject"),
        "recipient": lazy("To"),
        "state": lazy("Status"),
        "channel": lazy("Sent by"),
        "attempts": lazy("Attempts"),
        "due_at": lazy("Next attempt"),
        "finished_at": lazy("Ended"),
    }
    column_formatters = {
        "state": cell(state),
        "subject": cell(subject),
        "due_at": cell(_next_attempt),
    }
    column_searchable_list = ("subject", "recipient", "error")
    column_filters = (
        "state",
        "channel",
        filters.yes_or_no("troubled", lazy("Has an error"), outbox_admin.needs_attention()),
    )
    column_default_sort = ("id", True)

    def scope(self, policy: Policy) -> Any:
        return outbox_admin.visible(policy)

    def waiting(self) -> Any:
        return OutboxMessage.select(OutboxMessage.state).where(outbox_admin.needs_attention())

    def get_one(self, id: str | None) -> OutboxMessage:
        return outbox_admin.read(id, actor=identity.actor())

    def row_title(self, row: OutboxMessage) -> str:
        return subject(row)

    def page_context(self, rows: list[OutboxMessage]) -> dict[str, Any]:
        return {
            "may_retry": outbox_admin.may_retry,
            "is_set_up": outbox.is_set_up(),
            "has_delayed": OutboxMessage.select().where(outbox_admin.is_delayed()).exists(),
        }

    def details_context(self, row: OutboxMessage) -> dict[str, Any]:
        is_call = row.channel is Channel.WEBHOOK
        call = is_call and json.dumps(json.loads(str(row.body)), indent=2, ensure_ascii=False)
        return {
            "call": call,
            "files": outbox_admin.file_names(row),
            "may_retry": outbox_admin.may_retry(row),
            "may_cancel": row.state in outbox.UNDELIVERED,
        }

    @expose("/retry/", methods=("POST",))
    def retry(self) -> ResponseReturnValue:
        outbox_admin.retry(request.args.get("id"), actor=identity.actor())
        flash(_("It will be tried again in a moment."), "success")
        return redirect(self.home())

    @expose("/retry-all/", methods=("POST",))
    def retry_all(self) -> ResponseReturnValue:
        count = outbox_admin.retry_all(actor=identity.actor())
        done = ngettext(
            "%(num)d delayed delivery will be tried again in a moment.",
            "%(num)d delayed deliveries will be tried again in a moment.",
            count,
        )
        flash(done, "success")
        return redirect(self.home())

    @expose("/cancel/", methods=("POST",))
    def cancel(self) -> ResponseReturnValue:
        outbox_admin.cancel(request.args.get("id"), actor=identity.actor())
        flash(_("It will not be sent."), "success")
        return redirect(self.home())

    @expose("/test/", methods=("POST",))
    def send_test(self) -> ResponseReturnValue:
        row = outbox_admin.send_test(actor=identity.actor())
        flash(_("A test mail to %(address)s is in the outbox.", address=row.recipient), "success")
        return redirect(self.home())


SECTIONS = ((Heading.ADMINISTRATION, 70, OutboxView),)
