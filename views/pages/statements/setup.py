"""Setting statements up: roles and departments, the letterhead, and notifications."""

from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.access import groups
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import User
from portal.statements import (
    departments,
    imap,
    json_documents,
    notifications,
    permissions,
    stationery,
)
from portal.statements.permissions import Ability, Role
from portal.views.admin import forms
from portal.views.admin.section import Heading, Section
from portal.views.pages.statements import listing
from portal.views.web import errors, identity, request_limits
from portal.views.web.downloads import download


class StatementSetupView(Section):
    title, slug, icon = lazy("Statement setup"), "statement_setup", "file-earmark-ruled"
    permission = listing.needs(Ability.CONFIGURE)

    @expose("/", methods=("GET", "POST"))
    def index(self) -> ResponseReturnValue:
        if request.method == "POST":
            departments.choose(request.form.getlist("departments"), actor=identity.actor())
            return self._saved(".index")
        by_name = {group.name: group for group in permissions.role_groups()}
        roles = []
        for role in Role:
            members = groups.members(by_name[role].id)
            shut_out = members.where(User.id.not_in(permissions.holders(role).select(User.id)))
            roles.append((role, by_name[role], members.count(), list(shut_out.limit(10))))
        return self._page(
            "people",
            roles=roles,
            candidates=list(departments.candidates()),
            chosen=set(departments.current()),
            has_server=imap.is_set_up(),
        )

    @expose("/letter", methods=("GET", "POST"))
    @request_limits.takes_files(stationery.LARGEST_LETTERHEAD)
    def letter(self) -> ResponseReturnValue:
        hint = _("Centimetres from the top left of the page. Font sizes are in points.")
        field = forms.textarea(_("Layout"), hint, rows=22, spellcheck="false")
        form = forms.build(
            {"layout": field}, {"layout": json_documents.dumps(stationery.layout_document())}
        )
        if form.validate_on_submit():
            file = request.files.get("letterhead")
            with errors.shown_on(form):
                stationery.change(
                    actor=identity.actor(),
                    document=json_documents.loads(form.layout.data or ""),
                    letterhead=(file.filename or "", file.read()) if file else None,
                )
                return self._saved(".letter")
        return self._page("letter", form=form, name=stationery.letterhead_name())

    @expose("/letter/reset", methods=("POST",))
    def reset(self) -> ResponseReturnValue:
        stationery.reset(actor=identity.actor())
        return self._saved(".letter")

    @expose("/letter/letterhead")
    def letterhead(self) -> ResponseReturnValue:
        name = stationery.letterhead_name() or "letterhead.pdf"
        return download(name, stationery.current().letterhead)

    @expose("/letter/sample")
    def sample(self) -> ResponseReturnValue:
        return download("sample.pdf", stationery.sample(stationery.current()), "application/pdf")

    @expose("/notifications")
    def notifications(self) -> str:
        notices, circles = notifications.settings_by_task(), list(notifications.Circle)
        return self._page("notifications", notices=notices, circles=circles)

    @expose("/notifications/<task>", methods=("GET", "POST"))
    def notification(self, task: str) -> ResponseReturnValue:
        notice, usual = notifications.settings_for(task), notifications.TASK_ENDED.wording()
        fields = {
            "subject": forms.text(_("Subject"), placeholder=usual.subject),
            "body": forms.textarea(
                _("Text"), _("Empty means the usual text."), placeholder=usual.body
            ),
        }
        form = forms.build(fields, {"subject": notice.subject, "body": notice.body})
        chosen = notice.circles
        if form.validate_on_submit():
            chosen = request.form.getlist("circles")
            with errors.shown_on(form):
                raw = forms.entered(form, fields) | {"circles": chosen}
                notifications.change(task, raw, actor=identity.actor())
                return self._saved(".notifications")
        return self._page(
            "notification",
            form=form,
            notice=notice,
            chosen=chosen,
            circles=list(notifications.Circle),
            placeholders=notifications.TASK_ENDED.offered,
        )

    def _page(self, template: str, **context: Any) -> str:
        return self.render(f"statements/setup/{template}.html", **context)

    def _saved(self, endpoint: str) -> ResponseReturnValue:
        flash(_("Saved."), "success")
        return redirect(url_for(endpoint))


SECTIONS = ((Heading.ADMINISTRATION, 80, StatementSetupView),)
