"""Undoing everything by one person, or one import: a preview, then one confirmation."""

from typing import Any

from flask import request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from wtforms import HiddenField

from portal import settings
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import labels
from portal.moderation import bulk_revert
from portal.records.formatting import ValueFormatter
from portal.views.admin import forms
from portal.views.admin.section import Heading, Section
from portal.views.web import errors, identity

SCOPE = ("author", "since", "until", "operation")


class UndoView(Section):
    title, slug, icon = lazy("Undo in bulk"), "undo", "arrow-counterclockwise"
    tab_of = "log"
    permission = identity.MODERATORS

    @expose("/", methods=("GET", "POST"))
    def index(self) -> ResponseReturnValue:
        policy, asked = identity.policy(), {name: request.args.get(name) for name in SCOPE}
        scope_form = forms.build(
            {
                "author": forms.person(labels.field("username"), required=not asked["operation"]),
                "since": forms.text(_("Submitted from"), type="datetime-local"),
                "until": forms.text(_("Submitted before"), type="datetime-local"),
            },
            asked,
        )
        reason = forms.textarea(labels.field("reason"), required=True, rows=2)
        form = forms.build({"message": reason, "up_to": HiddenField()})
        scope = report = None
        if any(asked.values()):
            with errors.shown_on(scope_form):
                scope = bulk_revert.parse_scope(policy, asked)
        if scope and form.validate_on_submit():
            with errors.shown_on(form):
                if not form.up_to.data:
                    raise Invalid(_("This form is damaged. Reload the page and try again."))
                shown = bulk_revert.parse_scope(policy, asked | {"up_to": form.up_to.data})
                report = bulk_revert.run(shown, actor=policy.actor, message=form.message.data)
                return self.render("moderation/undo/outcome.html", **_context(report))
        if scope:
            report = bulk_revert.preview(policy, scope)
            form.up_to.data = report.up_to
        shown_forms = {"scope_form": scope_form, "form": form}
        return self.render("moderation/undo/preview.html", **shown_forms, **_context(report))


def _context(report: bulk_revert.RevertReport | None) -> dict[str, Any]:
    """The bulk revert, and a formatter for the values that its submissions changed."""
    rows = [*report.closed, *(item.submission for item in report.skipped)] if report else []
    changed = ((row.target_id, side) for row in rows for side in (row.old, row.new))
    words = ValueFormatter(identity.policy(), changed)
    return {"report": report, "words": words, "unit": settings.Rewards.current().unit}


SECTIONS = ((Heading.HISTORY, 70, UndoView),)
