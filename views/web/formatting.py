"""Values as pages show them: names, local times, badges and links."""

import html
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from typing import Any
from urllib.parse import quote, urlencode

from flask import Flask, request
from flask_babel import format_decimal, format_percent
from markupsafe import Markup, escape

from portal.core import l10n
from portal.core.i18n import _
from portal.models import Action, Labelled, Role, State, Status, Target, User, Verdict, labels
from portal.views.web import identity
from portal.views.web.datetimes import Clock, exact, waited
from portal.views.web.datetimes import ago as ago

TONES: dict[type[Enum], dict[Enum, str]] = {
    State: {
        State.PENDING: "secondary",
        State.INPROGRESS: "primary",
        State.CONFIRMED: "success",
        State.DENIED: "danger",
        State.DELETED: "secondary",
        State.REVERTED: "danger",
    },
    Verdict: {
        Verdict.OPEN: "secondary",
        Verdict.PENDING: "primary",
        Verdict.EXAM: "warning",
        Verdict.VALIDATED: "success",
        Verdict.REJECTED: "danger",
    },
}

USER_NAME_FIELDS = (
    User.username,
    User.first_name,
    User.last_name,
    User.alias,
    User.avatar_key,
    User.erased_at,
)
"""The fields that are needed to show a user."""


def init_app(app: Flask) -> None:
    app.jinja_env.filters.update(
        show=show, waited=waited, ago=ago, signed=signed, percent=percent, size=size
    )
    app.jinja_env.globals.update(
        labels=labels,
        badge=badge,
        here=here,
        with_query=with_query,
        policy=identity.policy,
    )


def show(value: Any) -> str:
    if type(value) is str and value:
        return value
    match value:
        case None | "":
            return Markup('<span class="text-body-secondary">–</span>')
        case bool():
            return _("Yes") if value else _("No")
        case State() | Verdict():
            return badge(value.label, TONES[type(value)][value])
        case Labelled():
            return str(value.label)
        case datetime():
            return exact(value)
        case date():
            return l10n.day(value)
        case Decimal():
            return str(format_decimal(value, "#,##0.00"))
        case list():
            return ", ".join(value)
        case Role():
            return labels.role(value)
        case Status():
            return labels.status(value)
        case Target():
            return labels.target(value.name)
        case Action():
            return labels.action(value.name)
    return value if isinstance(value, Markup) else str(value)


def show_all(column: Sequence[Any]) -> list[str]:
    """`show` for a column of a list, whose values are mostly of one kind."""
    kinds = {value.__class__ for value in column}  # a partial row gives its model
    if kinds == {datetime}:
        return list(map(Clock().exact, column))
    if kinds == {User}:
        return list(map(str, column))
    if all(issubclass(kind, Labelled) for kind in kinds):
        codes = {id(code): code for code in column}
        shown = {key: escape(show(code)) for key, code in codes.items()}
        return [shown[id(code)] for code in column]
    return list(map(show, column))


def escaped(texts: Iterable[str]) -> list[str]:
    """Escape the texts that are not Markup. The results are plain strings, which cost less."""
    return [text if type(text) is Markup else html.escape(str(text)) for text in texts]


def signed(number: float) -> str:
    return str(format_decimal(number, "+0.##;−0.##") if number else "0")


def percent(share: float) -> str:
    return str(format_percent(share, "0.#%"))


def size(count: int) -> str:
    """A file's size, with the reader's decimal mark."""
    if count < 1000:
        return f"{count} B"
    unit, length = ("kB", 1000) if count < 999_950 else ("MB", 1_000_000)
    return f"{l10n.number(f'{count / length:.1f}')} {unit}"


def badge(text: str, tone: str) -> Markup:
    return _badge(text if isinstance(text, Markup) else str(text), tone)


@lru_cache(maxsize=256, typed=True)
def _badge(text: str, tone: str) -> Markup:
    pattern = Markup('<span class="badge bg-{0}-subtle text-{0}-emphasis">{1}</span>')
    return pattern.format(tone, text)


def link(url: str, text: object) -> Markup:
    return Markup('<a href="{}">{}</a>').format(url, text)


def here(**changes: object) -> str:
    """The current URL with other query arguments. None drops one."""
    path = quote(request.script_root + request.path)  # a table's name may hold ? or #
    return with_query(path, **{**request.args.to_dict(), **changes})


def with_query(url: str, /, **arguments: object) -> str:
    query = urlencode({name: value for name, value in arguments.items() if value not in (None, "")})
    return f"{url}?{query}" if query else url
