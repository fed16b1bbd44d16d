"""The view of a governed table: its forms make submissions."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from flask import Blueprint, Response, flash, g, request, url_for
from flask_wtf import FlaskForm
from jinja2 import pass_context

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import NUMBERS, Column, ColumnKind
from portal.db.paging import By
from portal.models import ActionName, Level, LogEntry, Submission, Verdict, preload
from portal.moderation import conflicts, record_changes
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import tables
from portal.records.changes import Overtaken
from portal.records.formatting import Wording
from portal.records.history import IS_WRITE
from portal.records.tables import Table
from portal.tabular import exports
from portal.trust import scores
from portal.views.admin import filters, forms, lookup
from portal.views.admin.table_view import WIDE_ONLY, EditableView
from portal.views.web import exporting, formatting, identity

blueprint = Blueprint("records", __name__)
blueprint.before_app_request(tables.look_again)

RECENT_HISTORY = 10
ADOPTED = "data"
"""The endpoint and address of the one view for all adopted tables."""

LISTED_COLUMNS = 7
MOST_FILTERS = 5
LONGEST_CELL = 80
BULKY = (ColumnKind.LONG_TEXT, ColumnKind.JSON, ColumnKind.BINARY, ColumnKind.UNKNOWN)
FILTERED = (ColumnKind.REFERENCE, ColumnKind.BOOLEAN, ColumnKind.CHOICE)


class RecordView(EditableView):
    """It asks for its table in each request, since an administrator can set that up anew."""

    list_template = "records/list.html"
    details_template = "records/details.html"
    column_list: Sequence[str] = ()

    def __init__(self) -> None:
        self.slug = getattr(self.model, "target_name", None) or self.slug
        self.admin = None
        self.permission = identity.Asks(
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

    @property
    def column_searchable_list(self) -> list[str]:
        return [column.name for column in self.table.searched]

    @property
    def column_sortable_list(self) -> list[str]:  # type: ignore[override]
        unordered = (*BULKY, ColumnKind.REFERENCE)
        return [name for name, c in self.table.columns.items() if c.kind not in unordered]

    def url_of(self, view: str) -> str:
        return _url(self.table, view) if self.slug == ADOPTED else super().url_of(view)

    def _refresh_cache(self) -> None:
        """Flask-Admin would work out columns and forms once, at the start."""

    def list_columns(self) -> list[tuple[str, str]]:
        return self._labelled(listed(self.table, self.column_list))

    def get_details_columns(self) -> list[tuple[str, str]]:
        return self._labelled(self.table.columns)

    def column_class(self, name: str) -> str:
        """A phone shows the title, and the first amount or else the column after the title."""
        is_amount = {n: self.table.columns[n].kind in NUMBERS for n, _label in self.list_columns()}
        title, *others = is_amount
        money = (n for n in others if self.table.columns[n].kind in NUMBERS[1:])
        is_essential = name in (title, next(money, None) or next(iter(others), None))
        return "column-amount" * is_amount[name] + WIDE_ONLY * (not is_essential)

    @pass_context
    def get_list_value(self, context: Any, row: Any, name: str) -> str:
        return formatting.show(
            context["words"](self.target, name, self.table.columns[name].read(row))
        )

    def cells(self, context: Any, rows: list[Any], name: str) -> list[str]:
        word, read = context["words"].field(self.target, name).word, self.table.columns[name].read
        texts = map(word, map(read, rows))
        cut = [t if len(t) <= LONGEST_CELL else t[:LONGEST_CELL] + "…" for t in texts]
        return formatting.show_all(cut)

    def filters(self) -> list[filters.Filter]:
        columns = [each for each in self.table.columns.values() if each.kind in FILTERED]
        made = (_filter(self.table, column) for column in columns)
        return [each for each in made if each][:MOST_FILTERS]

    def search_condition(self, words: str) -> Any:
        return self.table.matching(words)

    def scope(self, policy: Policy) -> Any:
        return self.table.select(policy)

    def get_one(self, id: str | None) -> Any:
        return self.table.load(identity.policy(), id or "")

    def row_id(self, row: Any) -> str:
        return self.table.key_of(row)

    def may_create(self) -> bool:
        return self._may(ActionName.CREATE, None)

    def may_import(self) -> bool:
        return identity.policy().holds_anywhere(Level.EDITOR, self.target)

    def may_edit(self, row: Any) -> bool:
        return self._may(ActionName.UPDATE, row)

    def may_delete(self, row: Any) -> bool:
        return self._may(ActionName.DELETE, row)

    def row_title(self, row: Any) -> str:
        return self.table.title_of(self.table.values_of(row))

    def page_context(self, rows: list[Any]) -> dict[str, Any]:
        records = ((self.table.name, self.table.values_of(row)) for row in rows)
        return {"words": Wording(identity.policy(), records)}

    def details_context(self, row: Any) -> dict[str, Any]:
        policy, target, key = identity.policy(), self.table.name, self.table.key_of(row)
        writes = scopes.log(policy).where(LogEntry.target == target, LogEntry.key == key, IS_WRITE)
        history = list(writes.order_by(LogEntry.id.desc()).limit(RECENT_HISTORY))
        waiting = conflicts.waiting_on(target, [key])
        preload(history, LogEntry.user, LogEntry.about)
        preload(waiting, Submission.author)
        changes: list[Any] = [*history, *waiting]
        shown = [self.table.values_of(row), *(v for each in changes for v in (each.old, each.new))]
        return {
            "key": key,
            "history": history,
            "waiting": waiting,
            "words": Wording(policy, ((target, each) for each in shown)),
        }

    def create_form(self) -> FlaskForm:
        return forms.for_record(self.table, self.table.with_defaults({}))

    def edit_form(self, row: Any) -> FlaskForm:
        present = self.table.values_of(row)
        return forms.for_record(self.table, present, base=present)

    def delete_form(self, row: Any) -> FlaskForm:
        return forms.build(forms.remark_and_base(), {"base": json.dumps(self.table.values_of(row))})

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
        raw = forms.entered(form, self.table.columns)
        return self._onwards(
            record_changes.create(
                self.table.name, raw, actor=identity.actor(), comment=form.comment.data
            )
        )

    def update_model(self, form: FlaskForm, row: Any) -> str:
        raw = forms.touched(form, self.table)
        key = self.table.key_of(row)
        try:
            return self._onwards(record_changes.update(self.table.name, key, raw, **_carried(form)))
        except Overtaken as refusal:
            forms.catch_up(form, self.table, refusal.present)
            raise

    def delete_model(self, form: FlaskForm, row: Any) -> str:
        key = self.table.key_of(row)
        return self._onwards(record_changes.delete(self.table.name, key, **_carried(form)))

    def _export(self, file_format: str) -> Response:
        """Every column, by name and as the API spells it, so that the file imports again."""
        pieces = exports.export(self.table, self.get_query(), file_format)
        return exporting.download(self.target, file_format, pieces)

    def _labelled(self, names: Iterable[str]) -> list[tuple[str, str]]:
        return [(name, self.table.columns[name].label) for name in names]

    def _order(self) -> Sequence[By]:
        table, descending = self.table, bool(request.args.get("desc"))
        if not (name := request.args.get("sort")):
            return self.order or table.order
        if name not in self.column_sortable_list:
            raise Invalid(_("This list cannot be sorted that way."))
        columns = dict.fromkeys([table.columns[name], *table.key_columns])
        return [By(column.field, descending) for column in columns]

    def _may(self, action: ActionName, row: Any) -> bool:
        key = None if row is None else self.table.key_of(row)
        return identity.policy().allows(Level.EDITOR, self.table.name, key, action)

    def _preload(self, rows: list[Any], columns: Any) -> None:
        """References are worded through the policy instead."""

    def _onwards(self, submission: Submission) -> str:
        if submission.held:
            if submission.published:
                flash(_("Published. It will be checked afterwards."), "success")
            elif submission.validation is Verdict.EXAM:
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
    table = tables.find(target)
    if key and table and identity.policy().allows(Level.VIEWER, target, key):
        return _url(table, "details_view", id=key)
    return None


def list_url(table: Table) -> str:
    return _url(table, "index_view")


def section_of(table: Table) -> str:
    """The slug of a table's entry in the sidebar, for pages outside its own view."""
    return f"{ADOPTED}/{table.name}" if table.adopted else table.name


def listed(table: Table, declared: Sequence[str] = ()) -> list[str]:
    """The list's columns: as set up, as a view declares, or the title and the first short ones."""
    short = [name for name, column in table.columns.items() if column.kind not in BULKY]
    titles = [column.name for column in table.title_columns]
    if not table.adopted and not declared:
        views = (view for view in RecordView.__subclasses__() if view.model is table.model)
        declared = next((view.column_list for view in views), ())
    chosen = table.setup.list_columns or declared
    names = [name for name in dict.fromkeys([*titles, *(chosen or short)]) if name in table.columns]
    if chosen:
        names = [name for name in names if name in chosen]
    return (names if chosen else names[:LISTED_COLUMNS]) or list(table.columns)[:1]


def _url(table: Table, view: str, **arguments: Any) -> str:
    if table.adopted:
        return url_for(f"{ADOPTED}.{view}", target=table.name, **arguments)
    return url_for(f"{table.name}.{view}", **arguments)


def _filter(table: Table, column: Column) -> filters.Filter | None:
    # The names of the list's own arguments are taken.
    name = column.name + "_" * (column.name in ("q", "sort", "desc", "cursor", "export"))

    def condition(raw: str) -> Any:
        if column.kind is ColumnKind.REFERENCE and not table.adopted:
            return column.field == parsers.integer(raw)
        value = column.parse(raw)
        if isinstance(value, bool):
            return column.field << column.spellings_of(value)
        return column.field == value

    if column.kind is ColumnKind.BOOLEAN:
        return filters.Filter(name, column.label, condition, filters.yes_and_no)
    if column.kind is ColumnKind.CHOICE:
        return filters.Filter(
            name, column.label, condition, lambda: [(c, c) for c in column.choices]
        )
    other = table.referenced(column)
    if not other.in_use or not identity.policy().holds_anywhere(Level.VIEWER, other.name):
        return None
    found = g.setdefault("filter_choices", {})
    if column not in found:
        found[column] = lookup.first_records(other, [request.args.get(name)])
    choices, is_complete = found[column]
    more = None if is_complete else url_for("lookup.records", target=other.name)
    return filters.Filter(name, column.label, condition, lambda: choices, lookup=more)


def _carried(form: FlaskForm) -> dict[str, Any]:
    base = forms.json_object(form.base.data)
    return {"actor": identity.actor(), "base": base, "comment": form.comment.data}
