"""The HTML of form controls. WTForms' own widgets took a third of a form page's time."""

from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any, NamedTuple

import wtforms
from flask import Blueprint
from markupsafe import Markup
from wtforms import widgets

Choices = Iterable[tuple[object, str]]

INPUTS = (widgets.TextInput, widgets.HiddenInput, widgets.CheckboxInput)

blueprint = Blueprint("controls", __name__)


class Offer(NamedTuple):
    """`lookup` is where to search for more choices, if there are too many to list."""

    choices: Choices
    lookup: str | None = None


class SelectField(wtforms.SelectField):
    """A drop-down that asks for its choices only when it is shown. The rules check the choice."""

    def __init__(self, label: str, offer: Callable[[], Offer], **options: Any) -> None:
        super().__init__(label, choices=[], validate_choice=False, **options)
        self.offer = offer

    def __call__(self, **given: Any) -> Markup:
        choices, lookup = self.offer()
        start = _start("select", self, {"data-lookup": lookup, **given} if lookup else given)
        return Markup(f"{start}{options(choices, self.data)}</select>")  # noqa: S704


@blueprint.app_template_global()
def control(field: Any, **given: Any) -> Markup:
    """`field(**given)`. A field with another widget, or with validators, is left to WTForms."""
    widget = type(field.widget)
    if field.validators or not (widget in INPUTS or widget is widgets.TextArea):
        return Markup(field(**given))  # noqa: S704
    if widget is widgets.TextArea:
        text = escape(field._value())
        return Markup(f"{_start('textarea', field, given)}\r\n{text}</textarea>")  # noqa: S704
    own = {"type": field.widget.input_type, "value": field._value()}
    if widget is widgets.CheckboxInput:
        own["checked"] = bool(field.data)
    return Markup(_start("input", field, given, own))  # noqa: S704


def options(choices: Choices, chosen: str | None) -> Markup:
    spelled = (
        f'<option{" selected" * (value == chosen)} value="{escape(value)}">'
        f"{escape(label or value)}</option>"
        for value, label in ((str(value), str(label)) for value, label in choices)
    )
    return Markup("".join(spelled))  # noqa: S704


def _start(
    element: str, field: Any, given: Mapping[str, Any], own: Mapping[str, Any] | None = None
) -> str:
    attributes = {"id": field.id, "name": field.name, **(own or {})}
    for name, value in {**(field.render_kw or {}), **given}.items():
        attributes[name.rstrip("_").replace("_", "-")] = value  # `class_`, `data_key`
    spelled = (
        name if value is True else f'{name}="{escape(str(value))}"'
        for name, value in sorted(attributes.items())
        if value is not False
    )
    return f"<{element} {' '.join(spelled)}>"
