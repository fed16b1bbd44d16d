"""Marks for visible text. Outside a request they give English."""

from typing import cast

import flask_babel


def _(text: str, **values: object) -> str:
    return cast(str, flask_babel.gettext(text, **values))


def ngettext(one: str, many: str, count: int, **values: object) -> str:
    """Choose by `count`, which the texts may show as `%(num)d`."""
    return cast(str, flask_babel.ngettext(one, many, count, **values))


def lazy_gettext(text: str) -> str:
    """A text for a module or class body, translated when it is shown."""
    return cast(str, flask_babel.lazy_gettext(text))
