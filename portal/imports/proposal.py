"""What Steward proposes to make of a file, and what the administrator corrects in that."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

from portal.core import parsers
from portal.core.i18n import _
from portal.db.field_settings import FieldType
from portal.models import Values
from portal.tabular.cells import printable

LONGEST_LABEL = 200
ITSELF = "."
"""Stands for the new table in `reference:.`, since no table can have this name."""


@dataclass(frozen=True)
class Corrections:
    """A column is named by its field's name, by its heading or by its number.

    A type is that of a field, or `reference:TABLE`. None leaves a matter to the proposal, whereas
    an empty `title_fields` or `location` says that there is none. The column on which later
    imports match is corrected with the options `key` and `no_key`.
    """

    types: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    title_fields: list[str] | None = None
    location: dict[str, str] | None = None

    @classmethod
    def of(cls, raw: Mapping[str, Any]) -> "Corrections":
        """Check what a form or a program gave. Raises Invalid."""
        return cls(**parsers.check(PARSERS, {n: v for n, v in raw.items() if v is not None}))

    def as_json(self) -> Values:
        return asdict(self)


@dataclass(frozen=True)
class Offer:
    """Another type that a column could have. `text` says why, in a sentence.

    `misfits` counts the cells that would make their rows invalid, and `cells` has the `line` and
    `value` of the first. `needs` names an option that has to be given along with the type.
    """

    type: str
    text: str
    misfits: int = 0
    cells: list[Values] = field(default_factory=list)
    needs: str | None = None


@dataclass(frozen=True)
class ProposedField:
    """`type` is what the field will be, and `proposed` what it would be without corrections.

    `filled` counts the cells that hold something. `is_distinct` says that no two of them are
    alike, so that imports could match on them. `notes` say what was inferred or is normalised.
    `invalid` counts the cells that do not fit, and `problem` says why a correction is impossible.
    """

    name: str
    heading: str
    label: str
    type: str
    proposed: str
    left_out: bool = False
    filled: int = 0
    is_distinct: bool = False
    choices: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    invalid: int = 0
    problem: str | None = None


@dataclass(frozen=True)
class Proposal:
    """`rows` are the file's first rows as text, with a cell for each of the `fields`.

    Of the `count` rows, `invalid` do not fit; `errors` has the first, as an import's report does.
    `questions` names the options that would settle an open matter, and `inferred` holds the values
    that were taken for options that were not given.
    """

    fields: list[ProposedField]
    rows: list[list[str]]
    count: int
    title_fields: list[str] = field(default_factory=list)
    location: dict[str, str] | None = None
    import_key: str | None = None
    invalid: int = 0
    errors: list[Values] = field(default_factory=list)
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    inferred: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Proposal":
        """The reverse of `as_json`."""
        fields = [
            ProposedField(**{**raw, "offers": [Offer(**offer) for offer in raw["offers"]]})
            for raw in stored["fields"]
        ]
        return cls(**{**stored, "fields": fields})

    def as_json(self) -> Values:
        return asdict(self)


def split_type(chosen: str) -> tuple[FieldType, str | None]:
    """A type as corrections and offers write it, and the table that a reference names."""
    name, _colon, target = chosen.partition(":")
    field_type = parsers.choice(FieldType, name.strip().lower())
    if target and field_type is not FieldType.REFERENCE:
        raise ValueError(_("Only a reference names a table."))
    return field_type, target or None


def _type(raw: object) -> str:
    field_type, target = split_type(parsers.text(raw, longest=300))
    return f"{field_type.value}:{target}" if target else field_type.value


def _label(raw: object) -> str:
    return parsers.text(raw, longest=LONGEST_LABEL)


def _by_column(parse: Callable[[Any], str], raw: object) -> dict[str, str]:
    if not isinstance(raw, Mapping):
        raise ValueError(_("Give this by column."))
    return {
        _column(name): parse(value) for name, value in raw.items() if not parsers.is_blank(value)
    }


def _column(raw: object) -> str:
    return printable(raw, None)


def _columns(raw: object) -> list[str]:
    if not isinstance(raw, list | tuple):
        raise ValueError(_("Give a list of columns."))
    return [_column(name) for name in raw if not parsers.is_blank(name)]


def _location(raw: Mapping[str, Any]) -> dict[str, str]:
    pair = _by_column(_column, raw)
    if pair and pair.keys() != {"latitude", "longitude"}:
        raise ValueError(_("A location needs both a latitude and a longitude."))
    return pair


PARSERS: dict[str, Callable[[Any], Any]] = {
    "types": partial(_by_column, _type),
    "labels": partial(_by_column, _label),
    "left_out": _columns,
    "title_fields": _columns,
    "location": _location,
}
