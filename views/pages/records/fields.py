"""The administrator's pages for a table's fields, and for removing a table."""

from collections.abc import Iterator
from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.db.columns import Column
from portal.db.field_settings import FieldType
from portal.policy import scopes
from portal.records import fields, made_tables, tables
from portal.records.misfits import Misfits
from portal.records.tables import Table
from portal.views.admin import record_view
from portal.views.admin.section import Heading, Section
from portal.views.pages.records import field_form
from portal.views.web import double_submit, errors, identity

MOST_LISTED = 100
MOST_PREVIEWED = 10


class FieldsView(Section):
    title, slug, tab_of = lazy("Fields"), "fields", "tables"
    permission = identity.ADMINS

    def is_visible(self) -> bool:
        """It is opened for one table, from that table's pages."""
        return False

    def render(self, template: str, **context: Any) -> str:
        return super().render(template, record_url=record_view.record_url, **context)

    @expose("/")
    def index(self) -> ResponseReturnValue:
        if "target" not in request.args:
            return redirect(url_for("tables.index"))
        table = _table()
        return self.render(
            "records/fields.html",
            table=table,
            removed=fields.removed(identity.policy(), table.name),
            rules_of=_rules_of,
            list_url=record_view.list_url(table) if table.in_use else None,
        )

    @expose("/new/", methods=("GET", "POST"))
    def add(self) -> ResponseReturnValue:
        table = _table()
        form = field_form.build(table, None)
        if form.validate_on_submit():
            with errors.shown_on(form):
                added = fields.add(
                    table.name, field_form.entered(form, table, None), actor=identity.actor()
                )
                return _saved(table, added.name)
        return self._form_page(table, form, _("Add a field"), button=_("Add the field"))

    @expose("/edit/", methods=("GET", "POST"))
    def edit(self) -> ResponseReturnValue:
        """A change of type is previewed first, and saved only if that type is then confirmed."""
        table = _table()
        column = _column(table)
        form, preview = field_form.build(table, column), None
        if form.validate_on_submit():
            with errors.shown_on(form):
                raw = field_form.entered(form, table, column)
                if "type" not in raw or request.form.get("previewed") == raw["type"]:
                    fields.change(table.name, column.name, raw, actor=identity.actor())
                    return _saved(table, column.name)
                preview = fields.preview(
                    identity.policy(), table.name, column.name, raw, MOST_PREVIEWED
                )
        heading = _("Change the field %(name)s", name=column.label)
        return self._form_page(table, form, heading, column=column, preview=preview)

    @expose("/breaches/")
    def breaches(self) -> str:
        table = _table()
        chosen = [_column(table)] if "name" in request.args else table.columns.values()
        found = [(column, _breaches(table, column.name, MOST_LISTED)) for column in chosen]
        return self.render(
            "records/breaches.html",
            table=table,
            found=[(column, misfits) for column, misfits in found if misfits.total],
        )

    @expose("/move/", methods=("POST",))
    @double_submit.repeatable
    def move(self) -> ResponseReturnValue:
        table = _table()
        name, names = _column(table).name, list(table.columns)
        place = names.index(name) + (-1 if "up" in request.form else 1)
        names.remove(name)
        names.insert(max(place, 0), name)
        fields.reorder(table.name, names, actor=identity.actor())
        return redirect(url_for(".index", target=table.name, _anchor=f"field-{max(place, 0)}"))

    @expose("/remove/", methods=("POST",))
    def remove(self) -> ResponseReturnValue:
        table = _table()
        column = _column(table)
        fields.remove(table.name, column.name, actor=identity.actor())
        flash(_("%(name)s is removed. Its values are kept.", name=column.label), "success")
        return redirect(url_for(".index", target=table.name))

    @expose("/restore/", methods=("POST",))
    def restore(self) -> ResponseReturnValue:
        table, name = _table(), request.args.get("name", "")
        fields.restore(table.name, name, actor=identity.actor())
        return _saved(table, name)

    @expose("/remove-table/", methods=("POST",))
    def remove_table(self) -> ResponseReturnValue:
        table = _table()
        made_tables.archive(table.name, actor=identity.actor())
        flash(_("%(name)s is removed. Its records are kept.", name=table.label), "success")
        return redirect(url_for("tables.index"))

    @expose("/restore-table/", methods=("POST",))
    def restore_table(self) -> ResponseReturnValue:
        table = _table()
        made_tables.restore(table.name, actor=identity.actor())
        flash(_("%(name)s is back.", name=table.label), "success")
        return redirect(url_for("tables.index"))

    def _form_page(
        self,
        table: Table,
        form: FlaskForm,
        heading: str,
        *,
        button: str | None = None,
        column: Column | None = None,
        preview: Misfits | None = None,
    ) -> str:
        return self.render(
            "records/field_form.html",
            table=table,
            form=form,
            heading=heading,
            button=button or _("Save"),
            column=column,
            preview=preview,
            new_type=preview and FieldType(form.type.data).label,
        )


def _table() -> Table:
    return tables.get(request.args.get("target", ""))


def _column(table: Table) -> Column:
    if (column := table.columns.get(request.args.get("name", ""))) is None:
        raise scopes.not_found()
    return column


def _breaches(table: Table, name: str, limit: int) -> Misfits:
    return fields.breaches(identity.policy(), table.name, name, limit)


def _saved(table: Table, name: str) -> ResponseReturnValue:
    """Go back to the fields, or on to the stored values that the field's rules now refuse."""
    if count := _breaches(table, name, 0).total:
        text = ngettext(
            "Saved. %(num)d record does not keep the field's rules. It stays as it is.",
            "Saved. %(num)d records do not keep the field's rules. They stay as they are.",
            count,
        )
        flash(text, "warning")
        return redirect(url_for(".breaches", target=table.name, name=name))
    flash(_("Saved."), "success")
    return redirect(url_for(".index", target=table.name))


def _rules_of(column: Column) -> Iterator[str]:
    settings = column.settings
    if column.required:
        yield _("required")
    if column.unique:
        yield _("unique")
    if settings.min is not None:
        yield _("at least %(limit)s", limit=field_form.limit_text(column, settings.min))
    if settings.max is not None:
        yield _("at most %(limit)s", limit=field_form.limit_text(column, settings.max))
    if settings.pattern:
        yield _("pattern %(pattern)s", pattern=settings.pattern)
    if column.choices:
        yield ngettext("%(num)d choice", "%(num)d choices", len(column.choices))
    if column.read_only:
        yield _("read-only")


SECTIONS = ((Heading.ADMINISTRATION, 23, FieldsView),)
