"""The options of an import, and the report on its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from portal.accounts import users
from portal.core import parsers
from portal.core.i18n import _
from portal.models import Values
from portal.tabular import encodings
from portal.tabular.cells import printable

MOST_ERRORS = 1000
MOST_DIFFERENCES = 50

Progress = Callable[[float], None]
"""Called with the share of the work that is done, from 0 to 1."""


@dataclass(frozen=True)
class Options:
    """`mapping` gives the field of a column, by its heading or number; an empty one leaves it out.

    `no_key` says that the file's ids are another system's. `zone` is the time zone of fields that
    hold none. `percent` says whether `19%` is the number 19 or the fraction 0.19.
    """

    mapping: dict[str, str] = field(default_factory=dict)
    key: str | None = None
    create_missing: bool = False
    skip_invalid: bool = False
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    no_header: bool = False
    keep_totals: bool = False
    no_key: bool = False
    zone: str | None = None
    percent: str | None = None

    @classmethod
    def of(cls, raw: Mapping[str, Any]) -> "Options":
        given = {name: value for name, value in raw.items() if not parsers.is_blank(value)}
        return cls(**parsers.check(PARSERS, given))


DECIMAL_MARKS = {"point": ".", "comma": ","}
DATE_ORDERS = {"day-first": "day", "month-first": "month", "year-first": "year"}
PERCENTS = ("number", "fraction")

_name = partial(parsers.text, longest=200)


def _zone(raw: Any) -> str:
    if (name := _name(raw)) not in users.time_zones():
        raise ValueError(_("Enter a time zone such as Europe/Berlin or UTC."))
    return name


PARSERS: dict[str, Callable[[Any], Any]] = {
    "mapping": lambda raw: {printable(column, None): _name(name) for column, name in raw.items()},
    "key": _name,
    "create_missing": parsers.boolean,
    "skip_invalid": parsers.boolean,
    "decimal": partial(parsers.choice, DECIMAL_MARKS),
    "dates": partial(parsers.choice, DATE_ORDERS),
    "encoding": lambda raw: encodings.codec_name(_name(raw)),
    "sheet": _name,
    "no_header": parsers.boolean,
    "keep_totals": parsers.boolean,
    "no_key": parsers.boolean,
    "zone": _zone,
    "percent": partial(parsers.choice, PERCENTS),
}


@dataclass
class Report:
    """`held` is how many of the new and changed rows wait for a decision.

    `errors` and `differences` hold only the first ones; the counts are complete.
    `warnings` are to be read before storing; `mostly_unused` is the cause of one of them.
    `questions` names the options that a refusal asks for, and `inferred` holds the values that
    were taken for options that were not given.
    """

    columns: list[str] = field(default_factory=list)
    examples: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    mapping: dict[str, str] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    key: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    mostly_unused: bool = False
    questions: list[str] = field(default_factory=list)
    inferred: dict[str, str] = field(default_factory=dict)
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    invalid: int = 0
    held: int = 0
    created: dict[str, int] = field(default_factory=dict)
    errors: list[Values] = field(default_factory=list)
    differences: list[Values] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def ask(self, option: str) -> None:
        if option not in self.questions:
            self.questions.append(option)

    def error(self, line: int, column: str | None, value: Any, cause: str) -> None:
        if len(self.errors) < MOST_ERRORS:
            shown = None if column is None else printable(value)
            self.errors.append({"line": line, "column": column, "value": shown, "cause": cause})

    def difference(self, line: int, title: str, old: Values, new: Values) -> None:
        """Keep some new rows and some changed ones, so that neither kind crowds the other out."""
        if (self.changed if old else self.new) <= MOST_DIFFERENCES:
            self.differences.append({"line": line, "title": title, "old": old, "new": new})
