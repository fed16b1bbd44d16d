"""The administrator's page for adopting tables, and for how each table shows."""

from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from wtforms import BooleanField

from portal.core.errors import Invalid
from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.db.columns import ColumnKind
from portal.records import adoption, format_setup, tables, value_formats
from portal.records.adopted_columns import AdoptedColumn
from portal.records.value_formats import Format
from portal.views.admin import forms, record_view
from portal.views.admin.section import Heading, Section
from portal.views.web import errors, identity

CHECKBOX_GROUPS = ("list_columns", "read_only", "hidden")
EXAMPLES = {
    ColumnKind.DATE: ("2030-12-31",),
    ColumnKind.DATETIME: ("2030-12-31T18:00:00", "2030-12-31T18:00:00+00:00"),
    ColumnKind.TIME: ("18:00:00",),
}
NUMERIC_FORMATS = {
    "unix-seconds": lazy("Unix time in seconds"),
    "unix-milliseconds": lazy("Unix time in milliseconds"),
    "unix-microseconds": lazy("Unix time in microseconds"),
    "unix-nanoseconds": lazy("Unix time in nanoseconds"),
    "julian-day": lazy("Julian day"),
}


class TablesView(Section):
    title, slug, icon = lazy("Tables"), "tables", "database-gear"
    permission = identity.ADMINS

    @expose("/")
    def index(self) -> str:
        return self.render(
            "records/tables.html",
            governed=tables.all_tables(in_use=False),
            candidates=[c for c in adoption.candidates(identity.policy()) if not c.target],
            list_url=record_view.list_url,
        )

    @expose("/adopt/", methods=("POST",))
    def adopt(self) -> ResponseReturnValue:
        chosen = {
            table: request.form.get(f"name-{table}") for table in request.form.getlist("table")
        }
        if not chosen:
            raise Invalid(_("Tick at least one table."))
        outcomes = adoption.adopt(chosen, actor=identity.actor())
        if count := sum(outcome.target is not None for outcome in outcomes):
            text = ngettext(
                "%(num)d table is adopted. Only administrators see it until you open it to others.",
                "%(num)d tables are adopted. Only administrators see them until you open them.",
                count,
            )
            flash(text, "success")
        for outcome in outcomes:
            if outcome.skipped:
                flash(f"{outcome.table}: {outcome.skipped}", "warning")
        return redirect(self.home())

    @expose("/setup/", methods=("GET", "POST"))
    def setup(self) -> ResponseReturnValue:
        table = tables.get(request.args.get("target", ""))
        listed = record_view.view_of(table.name).listed(table)
        shown = adoption.setup_of(table) | {"list_columns": listed}
        fields = {
            "label": forms.text(_("Label"), placeholder=table.label),
            "enabled": BooleanField(
                _("In use"),
                description=_("A table that is switched off keeps its records and its history."),
            ),
        }
        columns = format_setup.formatted_columns(table)
        formatted = {f"format:{name}": column for name, column in columns.items()}
        choosers = {alias: _format_field(column) for alias, column in formatted.items()}
        names = format_setup.format_names(table)
        present = {alias: names[column.name] or "" for alias, column in formatted.items()}
        form = forms.build(fields | choosers, shown | present)
        if form.validate_on_submit():
            ticked = {name: request.form.getlist(name) for name in CHECKBOX_GROUPS}
            shown |= ticked
            with errors.shown_on(form):
                raw = forms.entered(form, fields) | ticked
                chosen = forms.entered(form, choosers)
                raw["formats"] = {formatted[alias].name: name for alias, name in chosen.items()}
                adoption.configure(table.name, raw, actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(url_for(".index"))
        return self.render(
            "records/setup.html", table=table, form=form, shown=shown, choosers=choosers
        )


def _format_field(column: AdoptedColumn) -> Any:
    verdict, kind = column.verdict(), column.shape.kind
    names = dict.fromkeys([*value_formats.COMMON[kind], verdict.format.name])
    choices = [(name, _example(value_formats.get(kind, name))) for name in names]
    hint = ""
    if verdict.is_ambiguous:
        hint = _("The values do not show whether the day or the month comes first. Please choose.")
    elif not verdict.is_decided:
        hint = _(
            "No value has settled this yet. Until one does, Steward writes: %(example)s",
            example=_example(verdict.format),
        )
    elif count := format_setup.count_mismatches(column):
        hint = ngettext(
            "%(num)d of the values looked at is not in this format.",
            "%(num)d of the values looked at are not in this format.",
            count,
        )
    return forms.choice(column.label, [("", _("Judge by the values")), *choices], hint)


def _example(chosen: Format) -> str:
    if chosen.kind is ColumnKind.BOOLEAN:
        return chosen.name.replace("/", " / ")
    example = chosen.write(EXAMPLES[chosen.kind][-chosen.zoned])
    if chosen.name in NUMERIC_FORMATS:
        return f"{NUMERIC_FORMATS[chosen.name]} ({example})"
    if chosen.kind is ColumnKind.DATETIME and not chosen.zoned:
        return _("%(example)s (no time zone)", example=example)
    return str(example)


SECTIONS = ((Heading.ADMINISTRATION, 22, TablesView),)
