"""The commonest widgets of WTForms, whose own `html_params` would take a fifth of a form's time."""

from typing import Any

from markupsafe import escape
from wtforms.widgets import HiddenInput, TextInput


def html_params(**attributes: Any) -> str:
    written = []
    for keyword, value in sorted(attributes.items()):
        if value is not False:
            name = keyword.rstrip("_").replace("_", "-")
            text = str(escape(value)).replace('"', "&quot;")  # Markup may hold a quote
            written.append(name if value is True else f'{name}="{text}"')
    return " ".join(written)


class TextBox(TextInput):
    html_params = staticmethod(html_params)


class Hidden(HiddenInput):
    html_params = staticmethod(html_params)
