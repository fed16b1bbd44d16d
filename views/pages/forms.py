"""Form fields. They carry text as it was typed; the rules check it and say what is wrong."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from flask import request, url_for
from flask_wtf import FlaskForm
from wtforms import BooleanField, HiddenField, SelectField, StringField, TextAreaField
from wtforms.fields.choices import SelectChoice

from portal import labels
from portal.access import visible
from portal.columns import Column, ColumnKind
from portal.errors import Invalid
from portal.i18n import _
from portal.models import Values
from portal.records.tables import Table
from portal.views import identity
from portal.views.pages import lookup


def build(fields: Mapping[str, Any], data: Mapping[str, Any] | None = None) -> FlaskForm:
    """A form of these fields, showing `data` until something is sent."""
    form_class = type("Form", (FlaskForm,), dict(fields))
    return form_class(data=dict(data or {}))


def entered(form: FlaskForm, names: Iterable[str]) -> dict[str, Any]:
    """The named values that were sent. A box that is not ticked is never sent, but counts."""
    fields = (form[name] for name in names if name in form)
    return {f.name: f.data for f in fields if f.raw_data or isinstance(f, BooleanField)}


def text(label: str, description: str = "", **attributes: Any) -> Any:
    return StringField(label, description=description, render_kw=attributes)


def lines(label: str, description: str = "", **attributes: Any) -> Any:
    return TextAreaField(label, description=description, render_kw={"rows": 3, **attributes})


def choice(label: str, choices: Any, description: str = "", **attributes: Any) -> Any:
    """A drop-down of pairs of a value and its label."""
    options = [SelectChoice(str(value), str(shown)) for value, shown in choices]
    return SelectField(
        label, choices=options, validate_choice=False, description=description, render_kw=attributes
    )


def person(label: str, description: str = "", **attributes: Any) -> Any:
    """A username, with suggestions for those who may see other users."""
    if identity.policy().has_role(*visible.STAFF):
        attributes["data-suggest"] = url_for("lookup.users")
    return text(label, description, autocomplete="off", **attributes)


def for_column(column: Column, description: str = "") -> Any:
    required = column.required
    match column.kind:
        case ColumnKind.BOOLEAN:
            return BooleanField(column.label, description=description)
        case ColumnKind.LONG_TEXT:
            return lines(column.label, description, rows=5, required=required)
        case ColumnKind.INTEGER:
            return text(column.label, description, inputmode="numeric", required=required)
        case ColumnKind.MONEY:
            return text(column.label, description, inputmode="decimal", required=required)
    return text(column.label, description, required=required)


def for_record(table: Table, shown: Values, *, base: Values | None = None) -> FlaskForm:
    """A form for a record. It carries `base` along, so that saving it overwrites nothing newer."""
    fields = {}
    for name, column in table.columns.items():
        if column.kind is ColumnKind.REFERENCE:
            fields[name] = _reference(column, table.referenced(column), shown.get(name))
        else:
            fields[name] = for_column(column)
    return build({**fields, **remark_and_base()}, {**shown, "base": json.dumps(base or {})})


def remark_and_base() -> dict[str, Any]:
    hint = _("Optional. A reason or a source helps whoever checks this.")
    return {"comment": lines(labels.field("comment"), hint, rows=2), "base": HiddenField()}


def json_object(spelled: str | None) -> dict[str, Any]:
    """Values that a page carried along in a hidden field."""
    try:
        carried = json.loads(spelled or "{}")
    except (ValueError, RecursionError):
        carried = None
    if not isinstance(carried, dict):
        raise Invalid(_("This form is damaged. Reload the page and try again."))
    return carried


def _reference(column: Column, other: Table, present: object) -> Any:
    keys = [present, request.form.get(column.name)]
    choices, is_complete = lookup.first_records(other, keys)
    if present is not None and str(present) not in dict(choices):
        choices.append((str(present), _("(hidden or deleted)")))
    searchable = (
        {} if is_complete else {"data-lookup": url_for("lookup.records", target=other.name)}
    )
    return choice(column.label, [("", "–"), *choices], **searchable)
