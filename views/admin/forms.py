"""Form fields. They pass text on as it was typed; the functions of `portal` validate it."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from flask import request, url_for
from flask_wtf import FlaskForm
from markupsafe import Markup
from wtforms import BooleanField, HiddenField, SelectField, StringField, TextAreaField
from wtforms.fields import Choice, SelectChoice
from wtforms.form import BaseForm
from wtforms.widgets import Select, html_params

from portal.core import l10n, parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind, as_text
from portal.models import Level, Values, labels
from portal.policy import scopes
from portal.records.formatting import ValueFormatter
from portal.records.tables import Table
from portal.views.admin import filters, lookup
from portal.views.web import identity, templating


class RecordForm(BaseForm):
    """A record's fields. Unlike `FlaskForm`, `BaseForm` needs no new class for each request.

    A column may be called `comment`, `data` or `first name`. Its field then has an alias.
    CSRFProtect checks every request, and the `fields` macro adds the token.
    """

    def __init__(
        self, fields: dict[str, Any], aliases: Mapping[str, str], data: dict[str, Any]
    ) -> None:
        own = {**comment_and_base_fields(), "as_shown": HiddenField("")}
        super().__init__(fields | own)
        self.comment, self.base, self.as_shown = map(super().__getitem__, own)
        self.aliases = aliases
        self.process(request.form if self.is_submitted() and request.form else None, data=data)

    def is_submitted(self) -> bool:
        return request.method == "POST"

    def validate_on_submit(self) -> bool:
        return self.is_submitted() and self.validate()

    def __contains__(self, name: str) -> bool:
        return bool(super().__contains__(self.aliases.get(name, name)))

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(self.aliases.get(name, name))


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

RESERVED = {"as_shown", "base", "comment", "csrf_token", "form_errors", "main", "meta", "sidebar"}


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
    match column.kind:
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
            example = "2030-12-31" if column.kind is ColumnKind.DATE else "2030-12-31 18:00"
            attributes["placeholder"] = l10n.editable_day(example)
            converters = l10n.editable_day, l10n.parse_day
            return LocalField(label, *converters, description=description, render_kw=attributes)
    return text(label, description, **attributes)


def for_record(table: Table, shown: Values, *, base: Values | None = None) -> RecordForm:
    """A form for a record. It keeps `base` hidden, so that saving it overwrites nothing newer."""
    fields, aliases = {}, {}
    comment = None if "comment" in table.columns else shown.get("comment")
    data = {"comment": comment, "base": json.dumps(base or {})}
    for place, (name, column) in enumerate(table.writable(new=not base).items()):
        is_plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) and name not in RESERVED
        alias = name if is_plain and not hasattr(FlaskForm, name) else f"field-{place}"
        aliases[name] = alias
        fields[alias], data[alias] = _field_for(table, column, alias, shown.get(name), not base)
    # A field that cannot be written must not be mistaken for the form's own of that name.
    aliases |= {name: "" for name in table.columns if name not in aliases}
    form = RecordForm(fields, aliases, data)
    if not form.is_submitted():
        texts = {name: _untouched_text(form[name]) for name, alias in aliases.items() if alias}
        form.as_shown.data = json.dumps({n: [aliases[n], _digest(t)] for n, t in texts.items()})
    return form


def touched(form: RecordForm, table: Table) -> dict[str, Any]:
    """The values of a record's form that differ from the text which their fields showed.

    Texts are compared, not values, so that neither a newer value nor another time zone, language
    or format can make a field look changed.
    """
    sent = entered(form, table.columns)
    if not form.as_shown.data:
        return sent
    found = {}
    for name, shown in json_object(form.as_shown.data).items():
        if not (isinstance(shown, list) and len(shown) == 2):
            raise Invalid(_("This form is damaged. Reload the page and try again."))
        alias, digest = str(shown[0]), shown[1]
        is_missing = alias not in request.form and name not in sent
        if is_missing or _digest(request.form.get(alias, "")) == digest:
            continue
        if form.aliases.get(name) != alias:
            raise Invalid(_("The table's columns have changed. Reload the page and try again."))
        found[name] = sent[name]
    return found


def _untouched_text(field: Any) -> str:
    """What a browser sends for a field that nobody has touched."""
    if isinstance(field, BooleanField):
        return "y" if field.data else ""
    if isinstance(field, LocalField):
        return field.initial_text()
    return "" if field.data is None else str(field.data)


def _digest(text: str) -> str:
    return hashlib.blake2b(as_text(text).encode(errors="replace"), digest_size=8).hexdigest()


def show_newer_values(form: RecordForm, table: Table, present: Values) -> None:
    """Show newer values at their fields. Once they have been seen, saving may replace them."""
    format_value = ValueFormatter(identity.policy(), [(table.name, present)])
    for name, value in present.items():
        shown = format_value(table.name, name, value) or "–"
        form[name].errors = [_("This is now “%(value)s”. Save again to replace it.", value=shown)]
    form.base.data = json.dumps(json_object(form.base.data) | present)
    if form.as_shown.data:  # what such a field holds now is meant, even if it was shown at first
        replaced = {name: [form.aliases[name], None] for name in present}
        form.as_shown.data = json.dumps(json_object(form.as_shown.data) | replaced)


def _field_for(
    table: Table, column: Column, alias: str, value: Any, is_new: bool
) -> tuple[Any, Any]:
    """A field that can show this value and send it back unchanged, and the value for it."""
    is_optional = column.filled_by_database if is_new else parsers.is_blank(value)
    required = column.required and not is_optional
    hint = _("Left empty, this is filled in for you.") if is_new and is_optional else ""
    if column.kind is ColumnKind.REFERENCE:
        return _reference(column, table.referenced(column), alias, value), value
    if column.kind is ColumnKind.BOOLEAN:
        is_two_way = isinstance(value, bool) or (is_new and not is_optional)
        if column.required and is_two_way:
            return for_column(column), value
        value = ("yes" if value else "no") if isinstance(value, bool) else value
        return _drop_down(column, dict(filters.yes_and_no()), value, hint), value
    if column.kind is ColumnKind.CHOICE:
        return _drop_down(column, {option: option for option in column.choices}, value, hint), value
    if column.kind is ColumnKind.DATETIME and value is not None:
        # A value with a zone keeps its offset in a column that has none.
        value = l10n.local_time(value, identity.zone()) if column.zoned else l10n.plain_time(value)
    if isinstance(value, str) and re.search("[\r\n]", value):
        return textarea(column.label, hint, rows=5, required=required), value
    return for_column(column, hint, required=required), value


def _drop_down(column: Column, choices: dict[Any, str], value: Any, hint: str) -> Any:
    odd = {} if value is None or value in choices else {value: value}
    return choice(column.label, ({"": "–"} | choices | odd).items(), hint)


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

    is_closed = not identity.policy().holds_anywhere(Level.VIEWER, other.name)
    hint = _("To choose another, you must be able to see %(target)s.", target=other.label)
    hint = hint if is_closed else ""
    return SelectField(column.label, validate_choice=False, description=hint, widget=widget)


@lru_cache(maxsize=1024)
def _option(key: str, title: str, selected: bool) -> Markup:
    """Cached, because the 50 options of a reference would take a sixth of a form's time."""
    return Select.render_option(Choice(key, title, selected, {}))
