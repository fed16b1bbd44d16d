"""The form for a field's label, type and rules."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from flask_wtf import FlaskForm
from wtforms import BooleanField

from portal.core import l10n
from portal.core.i18n import _
from portal.db.columns import Column
from portal.db.field_settings import FieldType
from portal.models import Values
from portal.records import field_definitions, tables
from portal.records.field_definitions import SUITED_TYPES
from portal.records.tables import Table
from portal.views.admin import forms

SEPARATOR = " = "
SETTINGS = ("label", "type", "target", "choices", "help", "required", "unique", "min", "max")
RARE_SETTINGS = ("pattern", "decimals", "zone")


def build(table: Table, column: Column | None) -> FlaskForm:
    """The form for a field, or without a `column` for a new one."""
    types = field_definitions.possible_types(table, column)
    is_fixed = column is not None and not table.setup.made
    controls = {
        "label": forms.text(_("Label"), required=column is None),
        "type": forms.choice(_("Type"), [(kind.value, kind.label) for kind in types]),
        "target": forms.choice(
            _("Refers to"),
            _targets(table, column),
            _(
                "An export gives the other record's number. For its name or code instead, "
                "first make that field unique in its table, and then choose it here."
            ),
            **_only_for("target"),
        ),
        "choices": forms.textarea(
            _("Choices"),
            _("One on each line. To show other words than are stored, write: stored = shown"),
            rows=6,
            **{"data-when": f"type={FieldType.CHOICE.value}"},
        ),
        "help": forms.textarea(_("Help"), _("Shown below the field in forms."), rows=2),
        "required": BooleanField(_("Required"), description=_("It cannot be left empty.")),
        "unique": BooleanField(
            _("Unique"),
            description=_("No two records have the same value."),
            render_kw=_only_for("unique"),
        ),
        "min": forms.text(
            _("Minimum"),
            _("The lowest number, the earliest date or time, or the fewest characters."),
            **_only_for("min"),
        ),
        "max": forms.text(
            _("Maximum"),
            _("The highest number, the latest date or time, or the most characters."),
            **_only_for("max"),
        ),
        "pattern": forms.text(
            _("Pattern"),
            _("A regular expression for the whole text. [0-9]{5} allows just five digits."),
            **_only_for("pattern"),
        ),
        "decimals": forms.text(
            _("Decimal places"),
            _("With 2, the number 3 is shown as 3.00. Longer numbers are never rounded."),
            inputmode="numeric",
            **_only_for("decimals"),
        ),
        "zone": forms.text(
            _("Time zone"),
            _("Whose clock the stored times show, such as Europe/Berlin. Imports convert to it."),
            **_only_for("zone"),
        ),
    }
    if is_fixed:
        del controls["decimals"]
    shown = _shown(column) if column else {"type": FieldType.TEXT.value}
    form = forms.for_editing(controls, shown)
    if column and not (column.choices or form.is_submitted()) and FieldType.CHOICE in types:
        form.choices.data = "\n".join(map(_line, _offered(table, column)))
    return form


def entered(form: FlaskForm, table: Table, column: Column | None) -> Values:
    """The settings that were changed, without those that the chosen type cannot have."""
    kind = form.type.data
    names = [
        name
        for name in (*SETTINGS, *RARE_SETTINGS)
        if kind in SUITED_TYPES.get(name, [kind])
        and (name != "choices" or kind == FieldType.CHOICE)
    ]
    raw = forms.changed(form, names) if column else forms.entered(form, names)
    if "target" in raw:
        raw["target"], raw["by"] = next(
            iter(forms.json_object(raw["target"]).items()), (None, None)
        )
    if "choices" in raw:
        raw["choices"] = list(_choices(raw["choices"], _offered(table, column) if column else []))
    for name in raw.keys() & {"min", "max"}:
        raw[name] = _limit(kind, raw[name])
    return raw


def _only_for(setting: str) -> dict[str, Any]:
    return {"data-when": "type=" + "|".join(kind.value for kind in SUITED_TYPES[setting])}


def _shown(column: Column) -> Values:
    shown = field_definitions.describe(column)
    shown["choices"] = "\n".join(map(_line, shown["choices"]))
    shown["target"] = shown["target"] and _reference(shown["target"], shown["by"])
    for name in ("min", "max"):
        shown[name] = None if shown[name] is None else limit_text(column, shown[name])
    return shown


def limit_text(column: Column, limit: object) -> str:
    if column.type is FieldType.DECIMAL:
        return l10n.number(limit)
    return l10n.editable_day(limit) if column.type is FieldType.DATE else str(limit)


def _limit(kind: str, typed: str) -> str:
    if kind == FieldType.DECIMAL:
        return l10n.parse_number(typed)
    return l10n.parse_day(typed) if kind in (FieldType.DATE, FieldType.DATETIME) else typed


def _offered(table: Table, column: Column) -> list[Values]:
    """A field's choices, or until it has some, its stored values."""
    choices: list[Values] = field_definitions.describe(column)["choices"]
    return choices or [{"value": value} for value in field_definitions.few_values(table, column)]


def _line(choice: Values) -> str:
    return SEPARATOR.join(str(part) for part in choice.values() if part is not None)


def _choices(text: str, known: Iterable[Values]) -> Iterator[Values]:
    """A line that was shown keeps its meaning, even if its value has an equals sign."""
    by_line = {_line(choice): choice for choice in known}
    for line in filter(str.strip, text.replace("\r\n", "\n").split("\n")):
        value, _separator, label = line.partition(SEPARATOR)
        yield by_line.get(line) or {"value": value, "label": label}


def _reference(target: str, by: str | None) -> str:
    return json.dumps({target: by})


def _targets(table: Table, column: Column | None) -> Iterator[tuple[str, str]]:
    """Each table, and each unique field by which files could name its records."""
    yield "", "–"
    present = column and field_definitions.describe(column)["target"]
    for other in tables.all_tables(in_use=False):
        if len(other.key_columns) == 1 and (other.in_use or other.name == present):
            yield _reference(other.name, None), other.label
            for name, unique in other.columns.items():
                if unique.unique and unique not in other.key_columns:
                    words = _("%(table)s, by %(field)s", table=other.label, field=unique.label)
                    yield _reference(other.name, name), words
