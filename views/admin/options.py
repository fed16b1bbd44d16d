"""Which of Flask-Admin's options a view may set. Any other would be ignored, so it raises."""

from collections.abc import Iterable
from fnmatch import fnmatch
from inspect import getattr_static, isfunction
from typing import Any

import peewee
from flask_admin.contrib.peewee import ModelView

from portal.views.admin.filters import Filter

SUPPORTED = {
    *("can_create", "can_edit", "can_delete", "can_export", "page_size", "action_disallowed_list"),
    *("column_list", "column_exclude_list", "column_details_list", "column_labels"),
    *("column_descriptions", "column_formatters", "column_searchable_list", "column_filters"),
    *("column_sortable_list", "column_default_sort", "form_columns", "form_excluded_columns"),
    *("list_template", "details_template"),
}
UNCALLED_METHODS = ("on_*", "after_model_*", "get_list", "get_*form", "scaffold_*", "get_filters")
ALTERNATIVES = {
    "*_model_*": "a receiver of the signal `applied`",
    "*page*": "page_size",
    "*export*": "can_export",
    "*filter*": "column_filters",
    "*formatters*": "column_formatters",
    "column_choices": "column_formatters",
    "column_editable_list": "form_columns",
    "*action*": "@action",
    "fast_mass_delete": "@action",
    "*details*": "column_details_list or details_template",
    "*column_*": "column_list",
    "extra_*": "list_template or details_template",
    "*template": "form_template",
    "*modal": "form_template",
    "inline_*": "a view of the other table",
    "get_list": "get_query",
    "*": "form_columns, or the methods create_form and edit_form",
}


def check(view: Any, base: type) -> None:
    """Raise TypeError if `view` overrides an option of `base` that Steward would ignore."""
    for name in dir(ModelView):
        if _is_unsupported(name) and getattr_static(view, name) is not getattr_static(base, name):
            instead = next(use for pattern, use in ALTERNATIVES.items() if fnmatch(name, pattern))
            raise TypeError(f"{view.__name__}.{name} is not supported by Steward. Use {instead}.")
    if not isinstance(view.page_size, int) or view.page_size < 1:
        raise TypeError(f"{view.__name__}.page_size must be 1 or more: every list has pages.")
    filtered = [entry for entry in view.column_filters or () if not isinstance(entry, Filter)]
    require_fields(view, "column_filters", filtered)
    require_fields(view, "column_default_sort", (column for column, _desc in default_sort(view)))
    for columns in sortable(view.column_sortable_list or ()).values():
        require_fields(view, "column_sortable_list", columns)


def require_fields(view: Any, option: str, columns: Iterable[Any] | None) -> None:
    """Another table's field would be read without asking the policy about that table."""
    model: Any = getattr(view, "model", None)
    for column in (columns or ()) if model else ():
        field = model._meta.fields.get(column) if isinstance(column, str) else column
        if not isinstance(field, peewee.Field) or field.model is not model:
            raise TypeError(
                f"{view.__name__}.{option} holds {column!r}. Use a field of {model.__name__}."
            )


def name_of(column: Any) -> str:
    """An option may give a column as its name or as the model's field."""
    return column if isinstance(column, str) else str(column.name)


def names(columns: Iterable[Any] | None) -> list[str]:
    return [name_of(column) for column in columns or ()]


def default_sort(view: Any) -> list[tuple[Any, bool]]:
    """`column_default_sort` as pairs of a column and whether it descends."""
    sort = view.column_default_sort
    if sort is None or isinstance(sort, list):
        return sort or []
    return [sort if isinstance(sort, tuple) else (sort, False)]


def sortable(entries: Iterable[Any]) -> dict[str, tuple[Any, ...]]:
    """`column_sortable_list` as the columns that each heading sorts by."""
    pairs = (entry if isinstance(entry, tuple) else (entry, entry) for entry in entries)
    return {name_of(name): by if isinstance(by, tuple) else (by,) for name, by in pairs}


def _is_unsupported(name: str) -> bool:
    if isfunction(getattr_static(ModelView, name)):
        return any(fnmatch(name, pattern) for pattern in UNCALLED_METHODS)
    return not name.startswith("_") and name not in SUPPORTED
