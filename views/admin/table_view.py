"""The hardened base of every table's view.

Flask-Admin's peewee view admits everybody, scopes only its list, and saves without a transaction.
This one is closed and read-only until a subclass says otherwise, reads every row through `scope`,
pages by key, and leaves each write to a function of `portal`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any
from urllib.parse import quote_plus

import peewee
from flask import Response, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_admin.contrib.peewee import ModelView
from flask_wtf import FlaskForm
from jinja2 import pass_context

from portal.core.errors import Invalid, NotAllowed
from portal.core.i18n import _
from portal.db import paging, search
from portal.db.paging import By
from portal.models import labels, preload
from portal.models.fields import MoneyField
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.query_cache import scoped
from portal.tabular import exports
from portal.views.admin import filters, options
from portal.views.admin.filters import Filter
from portal.views.admin.section import Section
from portal.views.web import exporting, formatting, identity

URL_SAFE = "!$'()*,/:;?@"
"""What `url_for` leaves as it is in an argument."""

WIDE_ONLY = " d-none d-md-table-cell"


def cell(render: Callable[[Any], Any]) -> Callable[..., str]:
    """A column formatter that needs only the row."""

    def formatter(view: Any, context: Any, row: Any, name: str) -> str:
        return formatting.show(render(row))

    formatter.render = render  # type: ignore[attr-defined]
    return formatter


def all_but(model: Any, *names: str) -> list[Any]:
    return [field for field in model._meta.sorted_fields if field.name not in names]


class TableView(Section, ModelView):
    model: Any
    can_export = True
    page_size = paging.PAGE_SIZE
    column_list: Sequence[Any] = ()
    column_sortable_list: Sequence[Any] | None = ()
    column_filters: Sequence[Any] | None = None
    column_default_sort: Any = None
    column_formatters: dict[str, Callable[..., Any]] = {}
    column_exclude_list: Sequence[Any] | None = None
    column_searchable_list: Sequence[Any] | None = None
    form_excluded_columns: Sequence[Any] | None = None

    preloads: Sequence[Any] = ()
    """References that formatters follow. Those that are columns are loaded anyway."""
    listed_fields: Sequence[Any] = ()
    """If there are any, a list reads only these, as `PartialRow`s, which is faster."""
    preloaded_fields: Sequence[Any] = ()
    """Where a table that is referred to has fields here, only those are loaded."""
    is_scoped_by_policy_alone = False
    """If so, the query of the plain first page is built once for each set of rights."""

    column_secondary: Sequence[str] = ()
    """Columns that a narrow screen leaves out of the list."""

    empty_text: str
    create_title: str | None = None
    form_base_class = FlaskForm
    column_type_formatters = column_type_formatters_detail = {
        object: lambda view, value, name: formatting.show(value)
    }
    list_template = "admin/list.html"
    details_template = "admin/details.html"

    # These stock routes and the stock bulk deletion reach rows without asking the policy.
    ajax_lookup = ajax_update = export = action_delete = None
    create_view: Any = None
    edit_view: Any = None
    delete_view: Any = None

    def __init_subclass__(cls) -> None:
        options.check(cls, TableView)

    def __init__(self) -> None:
        super().__init__(self.model)
        self._first_rows = scoped(
            lambda policy: paging.page_query(self._listed(), self.order, self.page_size),
            partial=bool(self.listed_fields),
        )

    # What a subclass declares

    def scope(self, policy: Policy) -> Any:
        """The rows that this person may see."""
        raise NotImplementedError

    def may_create(self) -> bool:
        return False

    def may_edit(self, row: Any) -> bool:
        return False

    def may_delete(self, row: Any) -> bool:
        return False

    def shows(self, name: str, row: Any = None) -> bool:
        """Whether this person may see a column: of this row, or of all in the list."""
        return True

    def row_title(self, row: Any) -> str:
        return self.title

    def row_url(self, row: Any) -> str:
        row_id = quote_plus(str(self.row_id(row)), safe=URL_SAFE)
        return f"{self.url_of('details_view')}?id={row_id}"

    def row_urls(self) -> Callable[[Any], str]:
        """`row_url` for a whole page."""
        return self.row_url

    def row_id(self, row: Any) -> Any:
        return row.get_id()

    def page_context(self, rows: list[Any]) -> dict[str, Any]:
        """Whatever the templates need about these rows, fetched for all of them at once."""
        return {}

    def details_context(self, row: Any) -> dict[str, Any]:
        return self.page_context([row])

    def list_columns(self) -> list[tuple[str, str]]:
        return [column for column in self.get_list_columns() if self.shows(column[0])]

    def column_class(self, name: str) -> str:
        return f"column-{name}" + WIDE_ONLY * (name in self.column_secondary)

    @pass_context
    def lines(self, context: Any, rows: list[Any]) -> Iterable[tuple[Any, ...]]:
        """Each row with its address, its first cell's content and its other cells, as HTML."""
        first, *others = (name for name, _label in self.list_columns())
        rest = [""] * len(rows)
        for name in others:
            start = f'<td class="{self.column_class(name)}">'
            for place, html in enumerate(formatting.escaped(self.cells(context, rows, name))):
                rest[place] += f"{start}{html}</td>"
        urls, titles = map(self.row_urls(), rows), self.cells(context, rows, first)
        return zip(rows, formatting.escaped(urls), formatting.escaped(titles), rest, strict=True)

    def cells(self, context: Any, rows: list[Any], name: str) -> list[str]:
        """One column of the list."""
        formatter: Any = self.column_formatters.get(name)
        if render := getattr(formatter, "render", None) if formatter else attrgetter(name):
            return formatting.show_all(list(map(render, rows)))
        return formatting.show_all([formatter(self, context, row, name) for row in rows])

    def searched_fields(self) -> list[Any]:
        fields = map(self._field, self.column_searchable_list or ())
        return [field for field in fields if self.shows(field.name)]

    def search_condition(self, words: str) -> Any:
        return search.matching(self.searched_fields(), words)

    def sortable(self) -> dict[str, tuple[Any, ...]]:
        """The headings that this person may sort by, each with the columns that it sorts."""
        declared = self.column_sortable_list
        found = options.sortable(self.scaffold_sortable_columns() if declared is None else declared)
        return {n: by for n, by in found.items() if all(map(self.shows, [n, *options.names(by)]))}

    @property
    def order(self) -> Sequence[By]:
        """The order of the list until somebody sorts it."""
        return self._ordered_by(options.default_sort(self))

    def filters(self) -> list[Filter]:
        return [filter_ for name, filter_ in self.declared_filters if self.shows(name)]

    @cached_property
    def declared_filters(self) -> list[tuple[str, Filter]]:
        """Pairs of a column's name and a filter on it. A hidden column's filter would leak it."""
        found = []
        for entry in self.column_filters or ():
            name = options.name_of(entry)
            if isinstance(entry, Filter):
                found.append((name, entry))
            else:
                made = filters.for_field(self._field(name), self.get_column_name(name))
                found += [(name, filter_) for filter_ in made]
        return found

    def export_columns(self) -> list[str]:
        """The listed columns, except those that only the page's template knows how to fill."""
        names = (name for name, _label in self.list_columns())
        return [n for n in names if n in self.column_formatters or hasattr(self.model, n)]

    def export_values(self, row: Any, context: dict[str, Any]) -> dict[str, Any]:
        """One row of an export, by the names of `export_columns`."""
        found = {}
        for name in self.export_columns():
            formatter: Any = self.column_formatters.get(name)
            render = getattr(formatter, "render", None) if formatter else attrgetter(name)
            found[name] = render(row) if render else formatter(self, context, row, name)
        return found

    # Flask-Admin's hooks

    def get_column_name(self, field: str) -> str:
        return (self.column_labels or {}).get(field) or labels.field(field)

    def get_column_names(self, only_columns: Any, excluded_columns: Any) -> Any:
        return super().get_column_names(*map(options.names, (only_columns, excluded_columns)))

    def scaffold_form(self) -> type[FlaskForm]:
        return FlaskForm  # type: ignore[no-any-return]

    def init_search(self) -> bool:
        return bool(self.column_searchable_list)

    def get_filters(self) -> None:
        """Unused: `filters` replaces it, since the filters depend on the user."""

    def get_query(self) -> Any:
        """The scope, narrowed by the search and filters in the address."""
        query = self.scope(identity.policy())
        if (words := request.args.get("q")) and self.searched_fields():
            query = query.where(self.search_condition(words))
        for filter_ in self.filters():
            query = filter_.apply(query)
        return query

    def get_one(self, id: str | None) -> Any:
        return scopes.one(self.scope(identity.policy()), id)

    # Routes

    @expose("/")
    def index_view(self) -> ResponseReturnValue:
        args = request.args.to_dict()  # a MultiDict is slow for each name that it lacks
        if file_format := args.get("export"):
            self.require(self.can_export)
            return self._export(exporting.require_format(file_format))
        page, columns = self._page(), self.list_columns()
        self._preload(page.items, columns)
        return self.render(
            self.list_template,
            args=args,
            page=page,
            columns=columns,
            formats=exports.FORMATS,
            actions=self.get_actions_list()[0],
            sortable=self.sortable(),
            is_searchable=bool(self.searched_fields()),
            is_narrowed=bool(args.get("q")) or any(f.value for f in self.filters() if args),
            **self.page_context(page.items),
        )

    @expose("/details/")
    def details_view(self) -> ResponseReturnValue:
        row = self.get_one(request.args.get("id"))
        columns = [column for column in self.get_details_columns() if self.shows(column[0], row)]
        self._preload([row], columns)
        return self.render(
            self.details_template, row=row, columns=columns, **self.details_context(row)
        )

    @expose("/action/", methods=("POST",))
    def action_view(self) -> ResponseReturnValue:
        """Run an `@action` on rows that the person may see, after any confirmation."""
        actions, confirmations = self.get_actions_list()
        name, ids = request.form.get("action", ""), request.form.getlist("rowid")
        if name not in dict(actions):
            raise scopes.not_found()
        if not 1 <= len(set(ids)) == len(ids) <= self.page_size:
            raise Invalid(_("Select 1 to %(most)d rows.", most=self.page_size))
        rows = [self.get_one(row_id) for row_id in ids]
        if name in confirmations and "confirmed" not in request.form:
            prompt = {"heading": dict(actions)[name], "question": confirmations[name]}
            back = identity.local_url(request.form.get("url")) or self.home()
            return self.render("admin/action.html", rows=rows, back=back, **prompt)
        return self.handle_action()  # type: ignore[no-any-return]

    def require(self, allowed: bool) -> None:
        if not allowed:
            raise NotAllowed(_("You may not do that here. Ask an administrator if you need to."))

    def _page(self) -> paging.Page[Any]:
        if self.is_scoped_by_policy_alone and not request.args:
            return paging.page_of(self._first_rows(identity.policy()), self.order, self.page_size)
        cursor, partial = request.args.get("cursor"), bool(self.listed_fields)
        return paging.page(
            self._listed(), self._order(), cursor=cursor, limit=self.page_size, partial=partial
        )

    def _listed(self) -> Any:
        query = self.get_query()
        return query.select(*self.listed_fields) if self.listed_fields else query

    def _export(self, file_format: str) -> Response:
        query, order, names = self.get_query(), self._order(), self.export_columns()

        def rows() -> Iterator[list[Any]]:
            for batch in paging.batches(query, order):
                self._preload(batch, self.list_columns())
                context = self.page_context(batch)
                for row in batch:
                    found = self.export_values(row, context)
                    yield [exporting.cell_value(found[name]) for name in names]

        fields = self.model._meta.fields
        amounts = [name for name in names if isinstance(fields.get(name), MoneyField)]
        pieces = exports.write(names, rows(), file_format, numbers=amounts)
        return exporting.download(self.slug, file_format, pieces)

    def _field(self, column: Any) -> Any:
        return getattr(self.model, column) if isinstance(column, str) else column

    def _order(self) -> Sequence[By]:
        if not (name := request.args.get("sort")):
            return self.order
        if name not in (sortable := self.sortable()):
            raise Invalid(_("This list cannot be sorted that way."))
        return self._ordered_by([(by, bool(request.args.get("desc"))) for by in sortable[name]])

    def _ordered_by(self, sort: Iterable[tuple[Any, bool]]) -> list[By]:
        """Paging needs an order without ties, so the key breaks them."""
        order = [By(self._field(column), descending) for column, descending in sort]
        if any(by.field.unique and not by.field.null for by in order):
            return order
        descending = bool(order) and order[-1].descending
        keys = (key for key in self._key_fields() if all(key is not by.field for by in order))
        return [*order, *(By(key, descending) for key in keys)]

    def _key_fields(self) -> list[Any]:
        return [self.model._meta.primary_key]

    def _preload(self, rows: list[Any], columns: Sequence[tuple[str, str]]) -> None:
        shown = (self.model._meta.fields.get(name) for name, _label in columns)
        references = [field for field in shown if isinstance(field, peewee.ForeignKeyField)]
        preload(rows, *references, *self.preloads, only=self.preloaded_fields)
