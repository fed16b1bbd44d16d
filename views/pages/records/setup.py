"""The administrator's page for adopting tables, and for how each table shows."""

from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm
from wtforms import BooleanField

from portal.core.errors import Invalid
from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.db import paging
from portal.db.columns import ColumnKind
from portal.records import adoption, format_setup, locations, tables, titles, value_formats
from portal.records.adopted_columns import AdoptedColumn
from portal.records.tables import Table
from portal.records.value_formats import Format
from portal.views.admin import forms, record_view
from portal.views.admin.section import Heading, Section
from portal.views.web import errors, headers, identity

CHECKBOX_GROUPS = ("list_columns", "read_only", "hidden")
# The first box has the setting's name, so that a refusal is shown there.
TITLE_BOXES = ("title_fields", *(f"title-{n}" for n in range(2, titles.MOST_FIELDS + 1)))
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
        shown: dict[str, Any] = adoption.setup_of(table) | {"list_columns": listed}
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
        present |= dict(zip(TITLE_BOXES, shown["title_fields"] or [""], strict=False))
        present |= shown["location"] or {}
        form = forms.build(fields | _role_fields(table) | choosers, shown | present)
        removed = {n for n, column in table.all_columns.items() if column.settings.archived}
        if form.validate_on_submit():
            # A removed field has no boxes, and comes back as it was.
            ticked = {
                name: request.form.getlist(name) + [n for n in shown[name] if n in removed]
                for name in CHECKBOX_GROUPS
            }
            shown |= ticked
            if set(ticked["list_columns"]) == set(listed) and not table.setup.list_columns:
                ticked["list_columns"] = []  # so that the list goes on to show new fields
            with errors.shown_on(form):
                raw = forms.entered(form, fields) | ticked | _chosen_roles(form)
                chosen = forms.entered(form, choosers)
                raw["formats"] = {formatted[alias].name: name for alias, name in chosen.items()}
                adoption.configure(table.name, raw, actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(url_for(".index"))
        return self.render(
            "records/setup.html",
            table=table,
            form=form,
            shown=shown,
            columns=adoption.showable(table).values(),
            choosers=choosers,
            title_boxes=TITLE_BOXES,
            example=_first_title(table),
            has_tiles=bool(headers.remote_hosts().tile_url),
            list_url=table.in_use and record_view.list_url(table),
        )


def _role_fields(table: Table) -> dict[str, Any]:
    """The drop-downs for the fields that title a record, locate it, and match it in imports."""
    titling, nothing = titles.options(table).items(), ("", "–")
    numbers = [(n, c.label) for n, c in table.columns.items() if locations.can_locate(c)]
    matching = [(name, column.label) for name, column in adoption.import_keys(table).items()]
    left_open = ("", _("Let Steward choose"))
    hint = _(
        "A row of a file changes the record that has the same value here. Other rows become new "
        "records. Each import can choose another field."
    )
    return {
        **{
            name: forms.choice(
                _("Part %(number)d", number=number),
                [nothing if number > 1 else left_open, *titling],
            )
            for number, name in enumerate(TITLE_BOXES, 1)
        },
        "latitude": forms.choice(
            _("Latitude"), [nothing, *numbers], _("North and south, up to 90.")
        ),
        "longitude": forms.choice(
            _("Longitude"), [nothing, *numbers], _("East and west, up to 180.")
        ),
        "import_key": forms.choice(_("Imports match on"), [left_open, *matching], hint),
    }


def _chosen_roles(form: FlaskForm) -> dict[str, Any]:
    chosen = forms.entered(form, ["import_key"])
    if parts := forms.entered(form, TITLE_BOXES):
        chosen["title_fields"] = list(filter(None, parts.values()))
    if location := forms.entered(form, locations.LIMITS):
        chosen["location"] = location
    return chosen


def _first_title(table: Table) -> str | None:
    policy = identity.policy()
    first = table.fetch(paging.ordered(table.select(policy), table.order).limit(1))
    return next((title for _key, title in titles.of_records(table, policy, first)), None)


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
