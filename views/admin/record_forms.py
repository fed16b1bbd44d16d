"""A record's form, which tells the fields that somebody has touched from the others."""

import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any

from flask import request
from flask_wtf import FlaskForm
from wtforms import BooleanField, HiddenField
from wtforms.form import BaseForm

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import as_text
from portal.models import Values
from portal.records.formatting import ValueFormatter
from portal.records.tables import Table
from portal.views.admin import controls
from portal.views.admin.forms import LocalField, comment_and_base_fields, entered, json_object
from portal.views.admin.upload_field import UploadField
from portal.views.web import identity

RESERVED = {"as_shown", "base", "comment", "csrf_token", "form_errors", "main", "meta", "sidebar"}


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


def for_record(table: Table, shown: Values, *, base: Values | None = None) -> RecordForm:
    """A form for a record. It keeps `base` hidden, so that saving it overwrites nothing newer."""
    fields, aliases = {}, {}
    comment = None if "comment" in table.columns else shown.get("comment")
    data = {"comment": comment, "base": json.dumps(base or {})}
    for place, (name, column) in enumerate(table.writable(new=not base).items()):
        is_plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) and name not in RESERVED
        alias = name if is_plain and not hasattr(FlaskForm, name) else f"field-{place}"
        aliases[name] = alias
        fields[alias], data[alias] = controls.for_value(
            table, column, alias, shown.get(name), is_new=not base
        )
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
        is_upload = form.aliases.get(name) == alias and isinstance(form[name], UploadField)
        text = (form[name].data or "") if is_upload else request.form.get(alias, "")
        if is_missing or _digest(text) == digest:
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
