"""Values as pages show them: names, local times, badges and marked differences."""

import difflib
import os
import re
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from typing import Any
from urllib.parse import urlencode

from flask import Flask, request
from flask_babel import (
    format_date,
    format_datetime,
    format_decimal,
    format_percent,
    format_timedelta,
)
from markupsafe import Markup, escape

from portal import labels
from portal.i18n import _
from portal.models import Action, Labelled, Role, State, Status, Target, Verdict, now
from portal.views import identity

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

EXCERPT = 60
MOST_WORDS_TO_COMPARE = 3000
"""Comparing takes quadratic time at worst, so longer texts are marked as a whole."""


def init_app(app: Flask) -> None:
    app.jinja_env.filters.update(show=show, waited=waited, ago=ago, signed=signed, percent=percent)
    app.jinja_env.globals.update(
        labels=labels,
        badge=badge,
        here=here,
        with_query=with_query,
        marked=marked,
        excerpts=excerpts,
        policy=identity.policy,
    )


def show(value: Any) -> str:
    match value:
        case None | "":
            return Markup('<span class="text-body-secondary">–</span>')
        case bool():
            return _("Yes") if value else _("No")
        case State() | Verdict():
            return badge(value.label, TONES[type(value)][value])
        case Labelled():
            return value.label
        case datetime():
            return _time(value, format_datetime(value, "d MMM y, HH:mm"))
        case date():
            return str(format_date(value))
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


def signed(number: float) -> str:
    return str(format_decimal(number, "+0.##;−0.##") if number else "0")


def percent(share: float) -> str:
    return str(format_percent(share, "0.#%"))


def badge(text: str, tone: str) -> Markup:
    return Markup('<span class="badge bg-{0}-subtle text-{0}-emphasis">{1}</span>').format(
        tone, text
    )


def link(url: str, text: object) -> Markup:
    return Markup('<a href="{}">{}</a>').format(url, text)


def waited(since: datetime) -> Markup:
    return _time(since, format_timedelta(now() - since, granularity="minute", threshold=1))


def ago(moment: datetime) -> Markup:
    span = moment - now()
    return _time(moment, format_timedelta(span, "minute", add_direction=True, threshold=1))


def here(**changes: object) -> str:
    """The present address with other query arguments. None drops one."""
    return with_query(request.script_root + request.path, **{**request.args.to_dict(), **changes})


def with_query(url: str, /, **arguments: object) -> str:
    query = urlencode({name: value for name, value in arguments.items() if value not in (None, "")})
    return f"{url}?{query}" if query else url


def marked(before: str, after: str) -> tuple[Markup, Markup]:
    """Two texts, with the words that went marked in one and those that came in the other."""
    old, new = re.findall(r"\s+|\S+", before), re.findall(r"\s+|\S+", after)
    steps: list[Any] = [("replace", 0, len(old), 0, len(new))]
    if len(old) + len(new) <= MOST_WORDS_TO_COMPARE:
        steps = difflib.SequenceMatcher(str.isspace, old, new).get_opcodes()
    return (
        Markup().join(_wrapped("del", old[a:b], tag) for tag, a, b, _c, _d in steps),
        Markup().join(_wrapped("ins", new[c:d], tag) for tag, _a, _b, c, d in steps),
    )


def excerpts(before: str, after: str) -> tuple[Markup, Markup]:
    """`marked` for a list: long texts are cut down to the place where they begin to differ."""
    if max(len(before), len(after)) > EXCERPT:
        same = os.path.commonprefix([before, after])  # noqa: RUF071 (these are no paths)
        start = same.rfind(" ", 0, max(0, len(same) - EXCERPT // 4)) + 1
        before, after = (
            ("…" if start else "")
            + text[start : start + EXCERPT]
            + "…" * (len(text) > start + EXCERPT)
            for text in (before, after)
        )
    return marked(before, after) if before and after else (escape(before), escape(after))


def _wrapped(element: str, words: list[str], step: str) -> Markup:
    text = escape("".join(words))
    return Markup("<{0}>{1}</{0}>").format(element, text) if text and step != "equal" else text


def _time(moment: datetime, text: str) -> Markup:
    exact = format_datetime(moment, "long")
    local = moment.astimezone(identity.zone()).isoformat(timespec="seconds")
    return Markup('<time datetime="{}" title="{}">{}</time>').format(local, exact, text)
