"""The view of a governed table: its forms make submissions."""

import json
from typing import Any

from flask import Response, flash, stream_with_context, url_for
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.access import visible
from portal.access.policy import Policy
from portal.columns import ColumnKind
from portal.i18n import _
from portal.models import ActionName, Event, Level, LogEntry, Submission, Verdict, preload
from portal.moderation import conflicts, proposals
from portal.records import exports, tables
from portal.records.wording import Wording
from portal.views import formatting, identity
from portal.views.pages import forms
from portal.views.pages.table import EditableView

RECENT_HISTORY = 10


class RecordView(EditableView):
    list_template = "records/list.html"
    details_template = "records/details.html"

    def __init__(self) -> None:
        self.table = tables.get(self.model.target_name)
        self.title, self.slug = self.table.label, self.table.name
        self.permission = identity.Asks(lambda p: p.holds_anywhere(Level.VIEWER, self.table.name))
        self.column_details_list = tuple(self.table.columns)
        self.column_formatters = {
            name: _reference
            for name, column in self.table.columns.items()
            if column.kind is ColumnKind.REFERENCE
        }
        super().__init__()

    def scope(self, policy: Policy) -> Any:
        return self.table.select(policy)

    def may_create(self) -> bool:
        return self._may(ActionName.CREATE, None)

    def may_edit(self, row: Any) -> bool:
        return self._may(ActionName.UPDATE, row)

    def may_delete(self, row: Any) -> bool:
        return self._may(ActionName.DELETE, row)

    def row_title(self, row: Any) -> str:
        return self.table.title_of(self.table.values_of(row))

    def page_context(self, rows: list[Any]) -> dict[str, Any]:
        records = ((self.table.name, self.table.values_of(row)) for row in rows)
        return {"words": Wording(identity.policy(), records), "formats": exports.FORMATS}

    def details_context(self, row: Any) -> dict[str, Any]:
        policy, target, key = identity.policy(), self.table.name, self.table.key_of(row)
        writes = visible.log(policy).where(
            LogEntry.target == target, LogEntry.key == key, LogEntry.event == Event.CONFIRMED
        )
        history = list(writes.order_by(LogEntry.id.desc()).limit(RECENT_HISTORY))
        waiting = conflicts.waiting_on(target, [key])
        preload(history, LogEntry.user, LogEntry.about)
        preload(waiting, Submission.author)
        shown = [self.table.values_of(row), *(v for each in history for v in (each.old, each.new))]
        return {
            "key": key,
            "history": history,
            "waiting": waiting,
            "words": Wording(policy, ((target, each) for each in shown)),
            "may_grant": policy.allows(Level.ADMIN, target, key),
        }

    def create_form(self) -> FlaskForm:
        return forms.for_record(self.table, self.table.with_defaults({}))

    def edit_form(self, row: Any) -> FlaskForm:
        present = self.table.values_of(row)
        return forms.for_record(self.table, present, base=present)

    def delete_form(self, row: Any) -> FlaskForm:
        return forms.build(forms.remark_and_base(), {"base": json.dumps(self.table.values_of(row))})

    def form_context(self, action: str, row: Any) -> dict[str, Any]:
        key = row and self.table.key_of(row)
        if proposals.applies_at_once(identity.policy(), self.table.name, key, action):
            return super().form_context(action, row) | {"hint": _("This applies at once.")}
        return {
            "button": _("Propose the deletion") if action == "delete" else _("Propose"),
            "hint": _("The record stays as it is until your proposal is confirmed."),
        }

    def create_model(self, form: FlaskForm) -> str:
        raw = forms.entered(form, self.table.columns)
        return self._onwards(
            proposals.create(
                self.table.name, raw, actor=identity.actor(), comment=form.comment.data
            )
        )

    def update_model(self, form: FlaskForm, row: Any) -> str:
        raw = forms.entered(form, self.table.columns)
        key = self.table.key_of(row)
        return self._onwards(proposals.update(self.table.name, key, raw, **_carried(form)))

    def delete_model(self, form: FlaskForm, row: Any) -> str:
        key = self.table.key_of(row)
        return self._onwards(proposals.delete(self.table.name, key, **_carried(form)))

    @expose("/export/<any(csv, json):file_format>/")
    def export(self, file_format: str) -> Response:
        pieces = exports.export(self.table, self.get_query(), file_format)
        response = Response(stream_with_context(pieces), mimetype=exports.FORMATS[file_format])
        name = f"{self.table.name}.{file_format}"
        response.headers.set("Content-Disposition", "attachment", filename=name)
        return response

    def _may(self, action: ActionName, row: Any) -> bool:
        key = row and self.table.key_of(row)
        return identity.policy().allows(Level.EDITOR, self.table.name, key, action)

    def _preload(self, rows: list[Any], columns: Any) -> None:
        """References are worded through the policy instead."""

    def _onwards(self, submission: Submission) -> str:
        if submission.held:
            if submission.validation is Verdict.EXAM:
                flash(
                    _("Somebody changed the same field meanwhile. A moderator will choose."),
                    "warning",
                )
            else:
                flash(_("Thank you. Your proposal now waits to be checked."), "success")
            return url_for("case.show", submission_id=submission.id)
        if submission.action_id == ActionName.DELETE:
            flash(_("Deleted."), "success")
            return self.home()
        flash(_("Saved."), "success")
        return url_for(".details_view", id=submission.key)


def record_url(target: str, key: str | None) -> str | None:
    """The page of a record, if the person may see it."""
    if key and tables.find(target) and identity.policy().allows(Level.VIEWER, target, key):
        return url_for(f"{target}.details_view", id=key)
    return None


def _carried(form: FlaskForm) -> dict[str, Any]:
    base = forms.json_object(form.base.data)
    return {"actor": identity.actor(), "base": base, "comment": form.comment.data}


def _reference(view: RecordView, context: Any, row: Any, name: str) -> str:
    value = view.table.columns[name].read(row)
    return formatting.show(context["words"](view.table.name, name, value))
