"""Form fields. They pass text on as it was typed; the functions of `portal` validate it."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from flask import url_for
from flask_wtf import FlaskForm
from wtforms import BooleanField, HiddenField, SelectField, StringField, TextAreaField
from wtforms.fields import SelectChoice

from portal.core import l10n
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind
from portal.models import labels
from portal.policy import scopes
from portal.views.web import identity


class LocalField(StringField):
    """A text box in the user's number or date format. Its `data` is in the canonical format."""

    def __init__(
        self,
        label: str,
        write: Callable[[object], str],
        read: Callable[[str], str],
        **options: Any,
    ) -> None:
        super().__init__(label, **options)
        self.write, self.read = write, read

    def process_formdata(self, valuelist: list[str]) -> None:
        super().process_formdata(valuelist)
        if valuelist:
            # What is left as it was shown stays as it is, even where it could not be typed.
            is_untouched = self.object_data is not None and self.data == self.initial_text()
            self.data = str(self.object_data) if is_untouched else self.read(valuelist[0])

    def _value(self) -> str:  # the method that WTForms documents for custom fields
        return str(self.raw_data[0]) if self.raw_data else self.initial_text()

    def initial_text(self) -> str:
        return "" if self.object_data is None else self.write(self.object_data)


LOCAL_FORMATS: dict[str, tuple[Callable[[object], str], Callable[[str], str]]] = {
    "decimal": (l10n.number, l10n.parse_number),
    "numeric": (str, l10n.parse_integer),
}
"""How to format and parse a text box's value, by its `inputmode`."""


def build(fields: Mapping[str, Any], data: Mapping[str, Any] | None = None) -> FlaskForm:
    """A form of these fields in this order, showing `data` until something is sent."""

    class Form(FlaskForm):
        def __iter__(self) -> Iterator[Any]:  # WTForms goes by when each field was made
            own = [field for field in super().__iter__() if field.short_name not in fields]
            return iter([*own, *(self[name] for name in fields if name in self)])

    for name, field in fields.items():
        setattr(Form, name, field)
    return Form(data=dict(data or {}))


def entered(form: FlaskForm, names: Iterable[str]) -> dict[str, Any]:
    """The named values that were sent. A box that is not ticked is never sent, but counts."""
    fields = {name: form[name] for name in names if name in form}
    return {n: f.data for n, f in fields.items() if f.raw_data or isinstance(f, BooleanField)}


def for_editing(fields: Mapping[str, Any], shown: Mapping[str, Any]) -> FlaskForm:
    """A form that keeps its initial values in a hidden field, for `changed`."""
    seen = json.dumps({name: _as_text(shown.get(name)) for name in fields})
    return build({**fields, "base": HiddenField("")}, {**shown, "base": seen})


def changed(form: FlaskForm, names: Iterable[str]) -> dict[str, Any]:
    """Only the values that the user changed, so that a stale form undoes nobody else's edits."""
    seen, sent = json_object(form.base.data), entered(form, names)
    return {name: value for name, value in sent.items() if _as_text(value) != seen.get(name)}


def _as_text(value: object) -> str:
    return "" if value is None else str(value).replace("\r\n", "\n")


def text(label: str, description: str = "", **attributes: Any) -> Any:
    if converters := LOCAL_FORMATS.get(attributes.get("inputmode", "")):
        return LocalField(label, *converters, description=description, render_kw=attributes)
    return StringField(label, description=description, render_kw=attributes)


def textarea(label: str, description: str = "", **attributes: Any) -> Any:
    return TextAreaField(label, description=description, render_kw={"rows": 3, **attributes})


def choice(label: str, choices: Any, description: str = "", **attributes: Any) -> Any:
    """A drop-down of pairs of a value and its label."""
    options = [SelectChoice(str(value), str(text)) for value, text in choices]
    return SelectField(
        label, choices=options, validate_choice=False, description=description, render_kw=attributes
    )


def person(label: str, description: str = "", **attributes: Any) -> Any:
    """A username, with suggestions for those who may see other users."""
    if identity.policy().has_role(*scopes.STAFF):
        attributes["data-suggest"] = url_for("lookup.users")
    return text(label, description, autocomplete="off", **attributes)


def for_column(column: Column, description: str = "", **attributes: Any) -> Any:
    label = column.label
    attributes.setdefault("required", column.required)
    match column.read_as:
        case ColumnKind.BOOLEAN:
            # "no" comes from a form that showed a drop-down, before the record got a value.
            return BooleanField(label, description=description, false_values=("", "false", "no"))
        case ColumnKind.LONG_TEXT | ColumnKind.JSON:
            return textarea(label, description, rows=5, **attributes)
        case ColumnKind.INTEGER:
            attributes["inputmode"] = "numeric"
        case ColumnKind.MONEY | ColumnKind.DECIMAL:
            attributes["inputmode"] = "decimal"
        case ColumnKind.DATE | ColumnKind.DATETIME:
            example = "2030-12-31" if column.read_as is ColumnKind.DATE else "2030-12-31 18:00"
            attributes["placeholder"] = l10n.editable_day(example)
            converters = l10n.editable_day, l10n.parse_day
            return LocalField(label, *converters, description=description, render_kw=attributes)
    return text(label, description, **attributes)


def comment_and_base_fields() -> dict[str, Any]:
    hint = _("Optional. A reason or a source helps whoever checks this.")
    # Without a label, WTForms would read its translations from disk to make one.
    return {"comment": textarea(labels.field("comment"), hint, rows=2), "base": HiddenField("")}


def json_object(encoded: str | None) -> dict[str, Any]:
    """Decode a hidden field's JSON object. Raises Invalid if it is anything else."""
    try:
        values = json.loads(encoded or "{}")
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise Invalid(_("This form is damaged. Reload the page and try again."))
    return values
