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
        scope = sweep = None
        if any(asked.values()):
            with errors.shown_on(scope_form):
                scope = bulk_revert.parse_scope(policy, asked)
        if scope and form.validate_on_submit():
            with errors.shown_on(form):
                if not form.up_to.data:
                    raise Invalid(_("This form is damaged. Reload the page and try again."))
                shown = bulk_revert.parse_scope(policy, asked | {"up_to": form.up_to.data})
                sweep = bulk_revert.run(shown, actor=policy.actor, message=form.message.data)
                return self.render("moderation/undo/outcome.html", **_sweep_context(sweep))
        if scope:
            sweep = bulk_revert.preview(policy, scope)
            form.up_to.data = sweep.up_to
        return self.render(
            "moderation/undo/preview.html",
            scope_form=scope_form,
            form=form,
            **_sweep_context(sweep),
        )


def _sweep_context(sweep: bulk_revert.RevertReport | None) -> dict[str, Any]:
    """The bulk revert, and a formatter for the values that its submissions changed."""
    rows = [*sweep.closed, *(item.submission for item in sweep.skipped)] if sweep else []
    changed = ((row.target_id, side) for row in rows for side in (row.old, row.new))
    words = ValueFormatter(identity.policy(), changed)
    return {"sweep": sweep, "words": words, "unit": settings.Rewards.current().unit}


SECTIONS = ((Heading.HISTORY, 70, UndoView),)
