"""The control for each type of field in a record's form.

Every control sends its value back unchanged. A stored value that the type's own control would drop
or alter, such as "soon" in a date field, gets a text box.
"""

import re
from functools import lru_cache
from typing import Any

from flask import request
from markupsafe import Markup
from wtforms import SelectField
from wtforms.fields import Choice
from wtforms.widgets import Select, html_params

from portal.core import l10n, parsers
from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind
from portal.db.field_settings import FILES, FieldType
from portal.models import Level
from portal.records import field_types
from portal.records.tables import Table
from portal.records.typed_columns import truth_of
from portal.views.admin import filters, forms, lookup
from portal.views.admin.upload_field import UploadField
from portal.views.web import identity, templating

DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
CLOCK = r"[0-9]{2}:[0-9]{2}(?P<seconds>:[0-9]{2})?"
PICKERS = {
    ColumnKind.DATE: ("date", re.compile(DAY), field_types.day),
    ColumnKind.TIME: ("time", re.compile(CLOCK), field_types.time_of_day),
    ColumnKind.DATETIME: ("datetime-local", re.compile(f"{DAY}T{CLOCK}"), field_types.moment),
}
"""The input's type, the texts that it keeps as they are, and the test of their meaning."""

KEYBOARDS = {FieldType.URL: "url", FieldType.EMAIL: "email"}
MOST_ROWS = 15


def for_value(
    table: Table, column: Column, alias: str, value: Any, *, is_new: bool
) -> tuple[Any, Any]:
    """The form field for a column that holds this value, and the value as that field takes it."""
    if column.type in FILES:
        return UploadField(table, column, description=column.help), value
    if column.kind is ColumnKind.REFERENCE:
        return _reference(column, table.referenced(column), alias, value), value

    is_optional = column.filled_by_database if is_new else parsers.is_blank(value)
    required = column.required and not is_optional
    filled = _("Left empty, this is filled in for you.") if is_new and is_optional else ""
    hint = _sentences(column.help, *column.rule_hints(), filled)
    if column.read_as is ColumnKind.BOOLEAN:
        truth = truth_of(column, value)
        if column.required and (truth is not None or (is_new and not is_optional)):
            return forms.for_column(column, hint), truth
        value = value if truth is None else "yes" if truth else "no"
        return _drop_down(column, dict(filters.yes_and_no()), value, hint), value
    if column.choices:
        return _drop_down(column, column.choice_labels, value, hint), value

    if column.read_as is ColumnKind.DATETIME and value is not None:
        # A value with a zone keeps its offset in a column that has none.
        value = l10n.local_time(value, identity.zone()) if column.zoned else l10n.plain_time(value)
    lines = len(re.findall(r"\r\n?|\n", value)) + 1 if isinstance(value, str) else 1
    if lines > 1:
        rows = min(max(5, lines + 1), MOST_ROWS)
        return forms.textarea(column.label, hint, rows=rows, required=required), value
    if column.read_as in PICKERS and (picker := _picker(column, value, hint, required=required)):
        return picker, value
    if keyboard := KEYBOARDS.get(column.type):
        plain = {"inputmode": keyboard, "autocapitalize": "none", "spellcheck": "false"}
        return forms.text(column.label, hint, required=required, **plain), value
    return forms.for_column(column, hint, required=required), value


def _sentences(*parts: str) -> str:
    return "\n".join(filter(None, parts))


def _picker(column: Column, value: Any, hint: str, *, required: bool) -> Any:
    """None for a value that the browser's picker could not hold."""
    input_type, keeps, parse = PICKERS[column.read_as]
    attributes = {"type": input_type, "required": required}
    if value is not None and value != "":
        if not (parts := keeps.fullmatch(text := _for_picker(value))):
            return None
        try:
            parse(text)
        except ValueError:
            return None
        if parts.groupdict().get("seconds"):
            attributes["step"] = "1"
    converters = _for_picker, l10n.parse_day
    return forms.LocalField(column.label, *converters, description=hint, render_kw=attributes)


def _for_picker(value: object) -> str:
    """As a browser sends it: with a T before the time, and without seconds that are zero."""
    return re.sub(r"(:[0-9]{2}):00$", r"\1", str(value).replace(" ", "T"))


def _drop_down(column: Column, choices: dict[Any, str], value: Any, hint: str) -> Any:
    options = {"": "–"} | choices
    if value is not None:
        options.setdefault(str(value), str(value))
    return forms.choice(column.label, options.items(), hint)


def _reference(column: Column, other: Table, alias: str, present: object) -> Any:
    def widget(field: SelectField, **attributes: Any) -> Markup:
        """Load the choices only when the field is shown, so that saving does without them."""
        choices, is_complete = lookup.first_records(other, [present, request.form.get(alias)])
        if present is not None and str(present) not in dict(choices):
            choices.append((str(present), _("(hidden or deleted)")))
        if not is_complete:
            attributes["data-lookup"] = templating.fixed_url("lookup.records", target=other.name)
        options = (_option(key, title, key == field.data) for key, title in [("", "–"), *choices])
        params = html_params(id=field.id, name=field.name, **attributes)
        return Markup(f"<select {params}>{''.join(options)}</select>")  # noqa: S704

    hint = column.help
    if not identity.policy().holds_anywhere(Level.VIEWER, other.name):
        closed = _("To choose another, you must be able to see %(target)s.", target=other.label)
        hint = _sentences(hint, closed)
    return SelectField(column.label, validate_choice=False, description=hint, widget=widget)


@lru_cache(maxsize=1024)
def _option(key: str, title: str, selected: bool) -> Markup:
    """Cached, because the 50 options of a reference would take a sixth of a form's time."""
    return Select.render_option(Choice(key, title, selected, {}))
