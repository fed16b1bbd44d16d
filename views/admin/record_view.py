"""The view of a governed table: its forms make submissions."""

import copy
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from flask import Blueprint, Response, current_app, flash, url_for
from flask_admin import expose
from flask_wtf import FlaskForm
from jinja2 import pass_context

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db.columns import NUMBERS, Column, ColumnKind
from portal.db.field_settings import FieldType
from portal.db.paging import By
from portal.imports.schemas import Report
from portal.models import ActionName, Level, LogEntry, Submission, Values, Verdict, preload
from portal.models.uploads import Upload
from portal.moderation import conflicts, record_changes
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import file_values, made, tables, titles
from portal.records.changes import EditConflict
from portal.records.formatting import ValueFormatter
from portal.records.history import IS_WRITE
from portal.records.tables import Table
from portal.tabular import exports
from portal.trust import scores
from portal.views.admin import forms, options, record_filters, record_forms
from portal.views.admin.editable_view import EditableView
from portal.views.admin.filters import Filter
from portal.views.admin.table_view import WIDE_ONLY
from portal.views.web import exporting, identity, maps, values

blueprint = Blueprint("records", __name__)
blueprint.before_app_request(tables.invalidate_cache)

RECENT_HISTORY = 10
ADOPTED = "data"
"""The endpoint and address of the one view for all adopted tables."""

LISTED_COLUMNS = 7
BULKY = (ColumnKind.LONG_TEXT, ColumnKind.JSON, ColumnKind.BINARY, ColumnKind.UNKNOWN)


class RecordView(EditableView):
    """Looks its table up in each request, since an administrator can change the table's setup."""

    list_template = "records/list.html"
    details_template = "records/details.html"
    form_template = "records/form.html"
    create_title = lazy("New record")
    empty_text = lazy("This table has no records yet.")
    column_sortable_list: Sequence[Any] | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        options.require_fields(cls, "column_searchable_list", cls.column_searchable_list)
        options.require_fields(cls, "column_exclude_list", cls.column_exclude_list)
        known = {*cls.column_formatters, *dir(getattr(cls, "model", None))}
        for option in ("column_list", "column_details_list"):
            unknown = (name for name in options.names(getattr(cls, option)) if name not in known)
            options.require_fields(cls, option, unknown)

    def __init__(self) -> None:
        self.slug = getattr(self.model, "target_name", None) or self.slug
        self.admin = None
        self.permission = identity.PolicyPermission(
            lambda policy: self.table.in_use and policy.holds_anywhere(Level.VIEWER, self.target)
        )
        super().__init__()

    @property
    def target(self) -> str:
        return self.slug

    @property
    def table(self) -> Table:
        return tables.get(self.target)

    @property
    def title(self) -> str:  # type: ignore[override]
        return self.table.label

    def shows(self, name: str, row: Any = None) -> bool:
        return name not in self.table.hidden

    def searched_fields(self) -> list[Any]:
        if self.column_searchable_list is None:
            return [column.field for column in self.table.searched]
        return super().searched_fields()

    def sortable(self) -> dict[str, tuple[Any, ...]]:
        if self.column_sortable_list is not None:
            return super().sortable()
        unordered = (*BULKY, ColumnKind.REFERENCE)
        return {
            name: (name,) for name, c in self.table.columns.items() if c.read_as not in unordered
        }

    @property
    def order(self) -> Sequence[By]:
        """A page's address holds the values that it is sorted by, so hidden ones are left out."""
        sort = options.default_sort(self)
        return self._ordered_by(step for step in sort if self.shows(options.name_of(step[0])))

    def url_of(self, view: str) -> str:
        return _url(self.table, view) if self.slug == ADOPTED else super().url_of(view)

    def listed(self, table: Table) -> list[str]:
        """The list's columns: as set up, as declared, or the title, short ones and a picture."""
        naming = [c.name for c in (*table.title_columns, *(p.column for p in table.title_parts))]
        names = options.names(self.column_list)
        if chosen := table.setup.list_columns:
            computed = [name for name in names if name not in table.all_columns]
            names = [n for n in (*naming, *chosen) if n in chosen and n in table.columns] + computed
        elif not names:
            short = [name for name, column in table.columns.items() if column.read_as not in BULKY]
            shown = dict.fromkeys(name for name in (*naming, *short) if name in table.columns)
            pictures = [n for n in shown if table.columns[n].type is FieldType.IMAGE]
            names = [*list(shown)[:LISTED_COLUMNS], *pictures[:1]]
        left_out = {*table.hidden, *options.names(self.column_exclude_list)}
        return [n for n in dict.fromkeys(names) if n not in left_out] or list(table.with_key)[:1]

    def list_columns(self) -> list[tuple[str, str]]:
        return [(name, self._label(name)) for name in self.listed(self.table)]

    def get_details_columns(self) -> list[tuple[str, str]]:
        names = options.names(self.column_details_list) or self.table.columns
        return [(name, self._label(name)) for name in names]

    def column_class(self, name: str) -> str:
        """A phone shows the title, and the first amount or else the column after the title."""
        kinds = {n: _aligned_as(column) for n, column in self.table.columns.items()}
        title, *others = self.listed(self.table)
        money = (n for n in others if kinds.get(n) in NUMBERS[1:])
        is_essential = name in (title, next(money, None) or next(iter(others), None))
        return "column-amount" * (kinds.get(name) in NUMBERS) + WIDE_ONLY * (not is_essential)

    @pass_context
    def get_list_value(self, context: Any, row: Any, name: str) -> Any:
        if name in self.column_formatters or name not in self.table.columns:
            return super().get_list_value(context, row, name)
        return values.shown(context["words"], self.target, name, self.table.columns[name].read(row))

    def cells(self, context: Any, rows: list[Any], name: str) -> list[str]:
        table = self.table
        if name in self.column_formatters or name not in table.columns:
            return super().cells(context, rows, name)
        column = table.columns[name]
        is_title = column.settings.type is not None and name == self.listed(table)[0]
        stored = map(column.read, rows)
        return values.cells(context["words"], self.target, name, stored, is_title=is_title)

    def filters(self) -> list[Filter]:
        if self.column_filters is None:
            return record_filters.by_default(self.table, self._label)
        plain = options.names(e for e in self.column_filters if not isinstance(e, Filter))
        declared = [(name, entry) for name, entry in self.declared_filters if self.shows(name)]
        return record_filters.as_declared(self.table, self._label, declared, plain)

    def search_condition(self, words: str) -> Any:
        if self.column_searchable_list is None:
            return titles.matching(self.table, identity.policy(), words)
        return super().search_condition(words)

    def scope(self, policy: Policy) -> Any:
        return self.table.select(policy)

    def get_one(self, id: str | None) -> Any:
        return self.table.load(identity.policy(), id or "")

    def row_id(self, row: Any) -> str:
        return self.table.key_of(row)

    def may_create(self) -> bool:
        return bool(self.table.columns) and self._may(ActionName.CREATE, None)

    def may_import(self) -> bool:
        is_editor = identity.policy().holds_anywhere(Level.EDITOR, self.target)
        return is_editor and (self.can_create or self.can_edit)

    def may_edit(self, row: Any) -> bool:
        return self._may(ActionName.UPDATE, row)

    def may_delete(self, row: Any) -> bool:
        return self._may(ActionName.DELETE, row)

    def row_title(self, row: Any) -> str:
        return titles.of_record(self.table, identity.policy(), self.table.values_of(row))

    def page_context(self, rows: list[Any]) -> dict[str, Any]:
        records = ((self.table.name, self.table.values_of(row)) for row in rows)
        return {"words": ValueFormatter(identity.policy(), records)}

    def details_context(self, row: Any) -> dict[str, Any]:
        policy, target, key = identity.policy(), self.table.name, self.table.key_of(row)
        writes = scopes.log(policy).where(LogEntry.target == target, LogEntry.key == key, IS_WRITE)
        history = list(writes.order_by(LogEntry.id.desc()).limit(RECENT_HISTORY))
        waiting = conflicts.waiting_on(target, [key])
        preload(history, LogEntry.user, LogEntry.about)
        made.convert_entries(self.table, history)
        preload(waiting, Submission.author)
        changes: list[Any] = [*history, *waiting]
        shown = [self.table.values_of(row), *(v for c in changes for v in (c.old, c.new))]
        return {
            "key": key,
            "history": history,
            "waiting": waiting,
            "words": ValueFormatter(policy, ((target, record) for record in shown)),
        }

    def form_table(self, table: Table) -> Table:
        """The table with only the columns that this view's forms have, in their order."""
        narrowed = copy.copy(table)
        narrowed.columns = {name: table.columns[name] for name in self.form_names(table.columns)}
        return narrowed

    def record_form(self, table: Table, shown: Values, base: Values | None = None) -> FlaskForm:
        form = record_forms.for_record(narrowed := self.form_table(table), shown, base=base)
        for name, column in narrowed.writable(new=not base).items():
            field = form[name]
            if not column.settings.label:
                field.label.text = self.column_labels.get(name, field.label.text)
            if not column.help:
                field.description = self.column_descriptions.get(name, field.description)
        return form

    def takes_uploads(self) -> bool:
        return bool(file_values.columns_of(self.table))

    def create_form(self) -> FlaskForm:
        return self.record_form(self.table, self._form_values(self.table.with_defaults({})))

    def edit_form(self, row: Any) -> FlaskForm:
        present = self.table.values_of(row)
        return self.record_form(self.table, self._form_values(present), base=present)

    def delete_form(self, row: Any) -> FlaskForm:
        return forms.build(
            forms.comment_and_base_fields(), {"base": json.dumps(self.table.values_of(row))}
        )

    def form_context(self, action: str, row: Any) -> dict[str, Any]:
        key = None if row is None else self.table.key_of(row)
        if record_changes.applies_at_once(identity.policy(), self.table.name, key, action):
            return super().form_context(action, row) | {"hint": _("This applies at once.")}
        if scores.publishes_first(identity.policy(), self.target, action):
            hint = _("This applies at once and is checked afterwards.")
            return {"button": _("Publish"), "hint": hint}
        if action == "create":
            hint = _("The record is added once your proposal is confirmed.")
            return {"button": _("Propose"), "hint": hint}
        return {
            "button": _("Propose the deletion") if action == "delete" else _("Propose"),
            "hint": _("The record stays as it is until your proposal is confirmed."),
        }

    def create_model(self, form: FlaskForm) -> str:
        raw = forms.entered(form, self.form_names(self.table.columns))
        submission = record_changes.create(
            self.table.name, raw, actor=identity.actor(), comment=form.comment.data
        )
        return self._announce(submission)

    def update_model(self, form: FlaskForm, row: Any) -> str:
        raw = record_forms.touched(form, self.form_table(self.table))
        key = self.table.key_of(row)
        try:
            return self._announce(
                record_changes.update(self.table.name, key, raw, **_write_args(form))
            )
        except EditConflict as refusal:
            record_forms.show_newer_values(form, self.table, refusal.present)
            raise

    def delete_model(self, form: FlaskForm, row: Any) -> str:
        key = self.table.key_of(row)
        return self._announce(record_changes.delete(self.table.name, key, **_write_args(form)))

    @expose("/points/")
    def points_view(self) -> Response:
        """For the list's map: where the records are that its search and filters select."""
        return maps.points(self.table, self.get_query())

    def _export(self, file_format: str) -> Response:
        """Every column, by name and in the API's formats, so that the file imports again."""
        pieces = exports.export(self.table, self.get_query(), file_format, policy=identity.policy())
        return exporting.download(self.target, file_format, pieces)

    def _form_values(self, record: Values) -> Values:
        return {name: record[name] for name in self.form_names(record)}

    def _label(self, name: str) -> str:
        """An administrator's label goes before the view's own."""
        column = self.table.columns.get(name)
        if column is None or (name in self.column_labels and not column.settings.label):
            return self.get_column_name(name)
        return column.label

    def _ordered_by(self, sort: Iterable[tuple[Any, bool]]) -> list[By]:
        order = super()._ordered_by(sort)
        if not (numbers := {id(c.field) for c in self.table.columns.values() if c.is_number_text}):
            return order
        order = [replace(by, as_number=True) if id(by.field) in numbers else by for by in order]
        # Two texts can be the same number, also in a unique column.
        return order + [By(key) for key in self._key_fields() if any(by.as_number for by in order)]

    def _field(self, column: Any) -> Any:
        return (self.table.with_key | self.table.all_columns)[options.name_of(column)].field

    def _key_fields(self) -> list[Any]:
        return [column.field for column in self.table.key_columns]

    def _may(self, action: ActionName, row: Any) -> bool:
        key = None if row is None else self.table.key_of(row)
        return identity.policy().allows(Level.EDITOR, self.table.name, key, action)

    def _preload(self, rows: list[Any], columns: Any) -> None:
        """Load nothing: `page_context` fetches the titles of references, under the policy."""

    def _announce(self, submission: Submission) -> str:
        """Flash what became of the submission, and return the URL to go to."""
        if submission.held:
            if submission.published:
                flash(_("Published. It will be checked afterwards."), "success")
            elif submission.validation is Verdict.EXAM:
                text = _("Somebody changed the same field meanwhile. A moderator will choose.")
                flash(text, "warning")
            else:
                flash(_("Thank you. Your proposal now waits to be checked."), "success")
            return url_for("submission.show", submission_id=submission.id)
        if submission.action_id == ActionName.DELETE:
            flash(_("Deleted."), "success")
            return self.home()
        flash(_("Saved."), "success")
        return url_for(".details_view", id=submission.key)


def record_url(target: str, key: str | None) -> str | None:
    """The page of a record, if the person may see it."""
    table = tables.find(target)
    if key and table and identity.policy().allows(Level.VIEWER, target, key):
        return _url(table, "details_view", id=key)
    return None


def list_url(table: Table) -> str:
    return _url(table, "index_view")


def section_of(table: Table) -> str:
    """The slug of a table's entry in the sidebar, for pages outside its own view."""
    return f"{ADOPTED}/{table.name}" if table.adopted else table.name


def view_of(target: str) -> RecordView:
    """The view whose options hold for a table. That of the adopted tables sets none."""
    routes, table = current_app.view_functions, tables.find_any(target)
    own = routes.get(f"{target}.index_view") if table and not table.adopted else None
    view: RecordView = (own or routes[f"{ADOPTED}.index_view"]).__self__  # type: ignore[union-attr]
    return view


def require_offered(target: str, action: str, names: Iterable[str] = ()) -> None:
    """Refuse a write that the table's view has no form or no field for."""
    view = view_of(target)
    can = {"create": view.can_create, "update": view.can_edit, "delete": view.can_delete}
    if can[action] and not (view.form_columns or view.form_excluded_columns):
        return
    table = tables.get_visible(identity.policy(), target)
    view.require(can[action])
    closed = table.columns.keys() - view.form_names(table.columns)
    if refused := [name for name in names if name in closed]:
        raise Invalid.at(dict.fromkeys(refused, _("This field cannot be set here.")))


def require_import_offered(upload: Upload) -> None:
    """Refuse an import whose preview holds a write that `require_offered` refuses."""
    report = Report(**upload.report or {})
    if report.new:
        require_offered(upload.target_id, "create", report.mapping.values())
    if report.changed:
        written = (name for name in report.mapping.values() if name not in report.key)
        require_offered(upload.target_id, "update", written)
    for target in report.created:
        require_offered(target, "create", [tables.get(target).title_field.name])


def _url(table: Table, view: str, **arguments: Any) -> str:
    if table.adopted:
        return url_for(f"{ADOPTED}.{view}", target=table.name, **arguments)
    return url_for(f"{table.name}.{view}", **arguments)


def _aligned_as(column: Column) -> ColumnKind:
    return ColumnKind.CHOICE if column.choices else column.read_as


def _write_args(form: FlaskForm) -> dict[str, Any]:
    base = forms.json_object(form.base.data)
    return {"actor": identity.actor(), "base": base, "comment": form.comment.data}
