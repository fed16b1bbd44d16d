"""The administrator's page for adopting tables, and for how each table shows."""

from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from wtforms import BooleanField

from portal.errors import Invalid
from portal.i18n import _, ngettext
from portal.i18n import lazy_gettext as lazy
from portal.records import adoption, tables
from portal.views import failures, identity
from portal.views.pages import forms, records
from portal.views.pages.section import Heading, Section

TICKED = ("list_columns", "read_only", "hidden")


class TablesView(Section):
    title, slug, icon = lazy("Tables"), "tables", "database-gear"
    permission = identity.ADMINS

    @expose("/")
    def index(self) -> Any:
        return self.render(
            "records/tables.html",
            governed=tables.every(in_use=False),
            candidates=[c for c in adoption.candidates(identity.policy()) if not c.target],
            list_url=records.list_url,
        )

    @expose("/adopt/", methods=("POST",))
    def adopt(self) -> ResponseReturnValue:
        chosen = {each: request.form.get(f"name-{each}") for each in request.form.getlist("table")}
        if not chosen:
            raise Invalid(_("Tick at least one table."))
        outcomes = adoption.adopt(chosen, actor=identity.actor())
        if count := sum(each.target is not None for each in outcomes):
            text = ngettext(
                "%(num)d table is adopted. Only administrators see it until you open it to others.",
                "%(num)d tables are adopted. Only administrators see them until you open them.",
                count,
            )
            flash(text, "success")
        for each in outcomes:
            if each.skipped:
                flash(f"{each.table}: {each.skipped}", "warning")
        return redirect(self.home())

    @expose("/setup/", methods=("GET", "POST"))
    def setup(self) -> ResponseReturnValue:
        table = tables.get(request.args.get("target", ""))
        shown = adoption.setup_of(table) | {"list_columns": records.listed(table)}
        fields = {
            "label": forms.text(_("Label"), placeholder=table.label),
            "enabled": BooleanField(
                _("In use"),
                description=_("A table that is switched off keeps its records and its history."),
            ),
        }
        form = forms.build(fields, shown)
        if form.validate_on_submit():
            ticked = {name: request.form.getlist(name) for name in TICKED}
            shown |= ticked
            with failures.shown_on(form):
                raw = forms.entered(form, fields) | ticked
                adoption.configure(table.name, raw, actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(url_for(".index"))
        return str(self.render("records/setup.html", table=table, form=form, shown=shown))


SECTIONS = ((Heading.ADMINISTRATION, 22, TablesView),)
