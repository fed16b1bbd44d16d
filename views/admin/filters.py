"""The filters of lists. Each is one plain query argument, so that an address can be shared."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache, lru_cache
from typing import Any, NamedTuple

import peewee
from flask import request
from markupsafe import Markup, escape

from portal.core import i18n, parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import search
from portal.db.columns import TEXTS, Column, ColumnKind
from portal.models import Code, Level, LogCode, User, database, labels
from portal.models.fields import EnumField, TimeField
from portal.records import tables
from portal.views.web import identity

Choices = Iterable[tuple[object, str]]


class Control(NamedTuple):
    """A filter as its form shows it. Only a drop-down has `options`."""

    name: str
    label: str
    input_type: str
    value: str
    options: Markup | None = None
    unset_label: str = ""
    lookup: str | None = None


@dataclass(frozen=True)
class Filter:
    """`condition` turns the argument into SQL, or raises ValueError."""

    name: str
    label: str
    condition: Callable[[str], Any]
    choices: Callable[[], Choices] | None = None
    input_type: str = "text"
    unset_label: str = lazy("Any")
    lookup: str | None = None
    """Where to search for more choices, if there are too many to list."""

    @property
    def value(self) -> str:
        return request.args[self.name].strip() if self.name in request.args else ""

    def control(self) -> Control:
        value, label = self.value, str(self.label)
        if self.choices is None:
            return Control(self.name, label, self.input_type, value)
        unset = str(self.unset_label)
        if isinstance(choices := self.choices(), tuple) and not value:
            options = _unselected_options(choices, i18n.language())
        else:
            options = _options(choices, value)
        return Control(self.name, label, self.input_type, value, options, unset, self.lookup)

    def apply(self, query: Any) -> Any:
        if not self.value:
            return query
        try:
            return query.where(self.condition(parsers.text(self.value, longest=200)))
        except ValueError as error:
            raise Invalid.at({self.name: str(error)}) from None


def _options(choices: Choices, chosen: str | None) -> Markup:
    options = (
        f'<option{" selected" * (str(value) == chosen)} value="{escape(str(value))}">'
        f"{escape(str(label) or str(value))}</option>"
        for value, label in choices
    )
    return Markup("".join(options))  # noqa: S704


@lru_cache(maxsize=32)
def _unselected_options(choices: Choices, language: str) -> Markup:
    return _options(choices, None)


def cached_choices(choices: Callable[[], Choices]) -> Callable[[], Choices]:
    """Cache choices that change only with the language. Being a tuple, their HTML is cached too."""
    translated = cache(lambda language: tuple((value, str(label)) for value, label in choices()))
    return lambda: translated(i18n.language())


def member_of(enum: type[Enum], raw: str) -> Any:
    members = {member.name.lower(): member for member in enum}
    return members[parsers.choice(members, raw)]


def choices_of(members: Iterable[Code | Level]) -> Choices:
    return [(member.name.lower(), member.label) for member in members]


def code_choices(members: Iterable[Code]) -> Callable[[], Choices]:
    """A filter's choices, where they are these codes."""
    return cached_choices(lambda: choices_of(members))


def yes_and_no() -> Choices:
    return [("yes", _("Yes")), ("no", _("No"))]


def target_choices(level: Level = Level.VIEWER) -> Choices:
    names = database.execute_sql("SELECT name FROM steward_target ORDER BY name").fetchall()
    held = (name for (name,) in names if identity.policy().holds_anywhere(level, name))
    off = {table.name for table in tables.all_tables(in_use=False) if not table.in_use}
    return [(name, labels.target(name)) for name in held if name not in off]


def for_field(field: Any, label: str) -> Sequence[Filter]:
    """The filters for a plain name in `column_filters`, by the type of its field."""
    name = argument_name(field.name)
    match field:
        case EnumField():
            choices = code_choices(field.enum)
            return [Filter(name, label, lambda raw: field == member_of(field.enum, raw), choices)]
        case peewee.BooleanField():
            return [yes_or_no(name, label, field)]
        case peewee.ForeignKeyField() if field.rel_model is User:
            return [person(field, label)]
        case TimeField():
            return date_range(field, prefix=f"{name}_")
        case peewee.DateField():
            return [Filter(name, label, lambda raw: field == parsers.day(raw), input_type="date")]
    column = Column.from_field(field)

    def condition(raw: str) -> Any:
        if column.kind in TEXTS:
            return search.matching([field], raw)
        if column.kind is ColumnKind.REFERENCE:
            return field == Column.from_field(field.rel_field).parse(raw)
        return field == column.parse(raw)

    return [Filter(name, label, condition, input_type="search")]


def argument_name(column_name: str) -> str:
    """A column's query argument. It gets a trailing `_` if the list itself uses that name."""
    return column_name + "_" * (column_name in ("q", "sort", "desc", "cursor", "export"))


def log_code(field: Any) -> Filter:
    label, choices = labels.field(field.name), cached_choices(_log_codes)
    return Filter(field.name, label, lambda raw: field == LogCode.parse(raw), choices)


def _log_codes() -> Choices:
    labelled = ((code.value, str(code.label)) for code in LogCode.all_codes())
    return sorted(labelled, key=lambda pair: pair[1])


def yes_or_no(name: str, label: str, condition: Any) -> Filter:
    return Filter(
        name, label, lambda raw: condition if parsers.boolean(raw) else ~condition, yes_and_no
    )


def person(field: Any, label: str) -> Filter:
    return Filter(argument_name(field.name), label, lambda raw: search.named(field, raw))


def one_of(field: Any, choices: Callable[[], Choices]) -> Filter:
    """A reference or a name, chosen from a short list."""
    is_number = getattr(field, "rel_field", field).field_type == "BIGAUTO"
    parse = parsers.integer if is_number else str
    return Filter(field.name, labels.field(field.name), lambda raw: field == parse(raw), choices)


def date_range(field: Any, prefix: str = "") -> tuple[Filter, Filter]:
    def start(raw: str) -> Any:
        return parsers.moment(parsers.day(raw), identity.zone())

    def end(raw: str) -> Any:
        return parsers.end(parsers.day(raw), identity.zone(), start(raw))

    return (
        Filter(f"{prefix}from", lazy("From"), lambda raw: field >= start(raw), input_type="date"),
        Filter(f"{prefix}until", lazy("Until"), lambda raw: field < end(raw), input_type="date"),
    )
