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
from portal.records.formatting import Wording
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
        chooser = forms.build(
            {
                "author": forms.person(labels.field("username"), required=not asked["operation"]),
                "since": forms.text(_("Submitted from"), type="datetime-local"),
                "until": forms.text(_("Submitted before"), type="datetime-local"),
            },
            asked,
        )
        sure = forms.build(
            {
                "message": forms.lines(labels.field("reason"), required=True, rows=2),
                "up_to": HiddenField(),
            }
        )
        scope = sweep = None
        if any(asked.values()):
            with errors.shown_on(chooser):
                scope = bulk_revert.scope_of(policy, asked)
        if scope and sure.validate_on_submit():
            with errors.shown_on(sure):
                if not sure.up_to.data:
                    raise Invalid(_("This form is damaged. Reload the page and try again."))
                shown = bulk_revert.scope_of(policy, asked | {"up_to": sure.up_to.data})
                sweep = bulk_revert.run(shown, actor=policy.actor, message=sure.message.data)
                return str(self.render("moderation/undo/outcome.html", **_shown(sweep)))
        if scope:
            sweep = bulk_revert.preview(policy, scope)
            sure.up_to.data = sweep.up_to
        return str(
            self.render("moderation/undo/preview.html", chooser=chooser, sure=sure, **_shown(sweep))
        )


def _shown(sweep: bulk_revert.Sweep | None) -> dict[str, Any]:
    """The sweep, and words for what its submissions changed."""
    cases = [*sweep.closed, *(item.submission for item in sweep.skipped)] if sweep else []
    changed = ((case.target_id, side) for case in cases for side in (case.old, case.new))
    words = Wording(identity.policy(), changed)
    return {"sweep": sweep, "words": words, "unit": settings.Rewards.current().unit}


SECTIONS = ((Heading.HISTORY, 70, UndoView),)
