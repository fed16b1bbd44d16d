"""What records are called.

A record has two titles. `Table.title_of` holds only its own values, so it can be stored and shown
to whoever sees the record. `of_records` makes the title for one reader, and adds the values of the
records that it refers to, as far as that reader may see those.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, tzinfo
from itertools import groupby
from typing import Any, NamedTuple, Protocol

from portal.core import l10n, parsers
from portal.core.i18n import _
from portal.db import search
from portal.db.columns import Column, ColumnKind, stripped_text
from portal.db.conditions import ALWAYS, NEVER, any_of
from portal.db.field_settings import FieldType
from portal.models import Level, Values, labels
from portal.policy.policy import Policy

LONGEST = 200
MOST_FIELDS = 4
MOST_STEPS = 2
"""How many references in a row a title follows."""

SEPARATOR = " · "
TIMES = (ColumnKind.DATE, ColumnKind.DATETIME)
UNFIT_KINDS = (ColumnKind.BOOLEAN, ColumnKind.JSON, ColumnKind.BINARY)
UNFIT_TYPES = (FieldType.BOOLEAN, FieldType.JSON, FieldType.IMAGE, FieldType.FILE)

Records = Sequence[tuple[str, Values]]


class Part(NamedTuple):
    """A field of a title. Of a reference it takes the other record's `field`, or else its title."""

    column: Column
    field: str | None = None

    @property
    def name(self) -> str:
        return self.column.name if self.field is None else f"{self.column.name}.{self.field}"

    @property
    def is_own(self) -> bool:
        return self.column.kind is not ColumnKind.REFERENCE


class Titled(Protocol):
    """What titles need of a `Table`, which is built on this module."""

    name: str
    columns: dict[str, Column]
    key_columns: list[Column]
    title_columns: list[Column]
    title_parts: list[Part]

    @property
    def in_use(self) -> bool: ...
    @property
    def searched(self) -> list[Column]: ...
    def title_of(self, record: Values) -> str: ...
    def referenced(self, column: Column) -> "Titled": ...
    def select(self, policy: Policy) -> Any: ...
    def having_keys(self, wanted: Iterable[object]) -> Any: ...
    def matching(self, search: str) -> Any: ...
    def fetch(self, query: Any) -> list[tuple[str, Values]]: ...


# The setup


def can_title(column: Column) -> bool:
    return column.kind not in UNFIT_KINDS and column.type not in UNFIT_TYPES


def parts(columns: Mapping[str, Column], names: Iterable[str]) -> list[Part]:
    """The parts that a setup names, without those whose field is gone or unfit by now."""
    return [part for name in names if (part := _part(columns, name))]


def _part(columns: Mapping[str, Column], name: str) -> Part | None:
    if name in columns:  # a column's own name may have a dot
        return Part(columns[name]) if can_title(columns[name]) else None
    for start, column in columns.items():
        if column.kind is ColumnKind.REFERENCE and name.startswith(f"{start}."):
            return Part(column, name.removeprefix(f"{start}."))
    return None


def options(table: Titled) -> dict[str, str]:
    """Each name that may be among a table's `title_fields`, with its label."""
    found = {name: str(c.label) for name, c in table.columns.items() if can_title(c)}
    for name, column in table.columns.items():
        if column.kind is ColumnKind.REFERENCE:
            for field, far in table.referenced(column).columns.items():
                if can_title(far):
                    found.setdefault(f"{name}.{field}", f"{column.label} → {far.label}")
    return found


def humanize(name: str) -> str:
    """One of a setup's `title_fields` in the log, which outlives the field and its label."""
    return " → ".join(map(labels.humanize, name.split(".")))


def parse(table: Titled, raw: Iterable[str] | None) -> list[str]:
    """A setup's `title_fields`. Raises ValueError for one that cannot be part of a title."""
    names, possible = list(dict.fromkeys(raw or ())), options(table)
    if unfit := [name for name in names if name not in possible]:
        column = table.columns.get(unfit[0])
        raise ValueError(
            _(
                "“%(name)s” cannot be part of a title. Choose a text, number, date, choice or "
                "reference that is neither hidden nor removed.",
                name=column.label if column else parsers.UNSTORABLE.sub("?", unfit[0][:LONGEST]),
            )
        )
    if len(names) > MOST_FIELDS:
        raise ValueError(_("A title has at most %(most)d fields.", most=MOST_FIELDS))
    return names


# Titles


def word(column: Column, value: Any, zone: tzinfo | None = None) -> str:
    """A value in a title. Dates follow the reader's language only if their `zone` is given."""
    if value is None:
        return ""
    if column.read_as is ColumnKind.DATETIME:
        if zone:
            return l10n.moment(value, zone)
        return l10n.local_time(value, UTC).removesuffix(":00") + " UTC" * column.zoned
    if zone and column.read_as is ColumnKind.DATE:
        return l10n.day(value)
    text = stripped_text(value)
    return column.choice_labels.get(text, text)


def own_words(columns: Iterable[Column], record: Values) -> str:
    return " ".join(filter(None, [word(column, record.get(column.name)) for column in columns]))


def depend_on_reader(table: Titled) -> bool:
    """Whether `of_records` may give anything but `title_of`."""
    return any(not part.is_own or part.column.read_as in TIMES for part in table.title_parts)


def of_record(table: Titled, policy: Policy, record: Values) -> str:
    return of_records(table, policy, [("", record)])[0][1]


def of_records(
    table: Titled, policy: Policy, records: Records, path: tuple[str, ...] = ()
) -> list[tuple[str, str]]:
    """The key and title of each record, with one query for each reference in the title.

    `path` holds the tables whose titles have led here.
    """
    if not depend_on_reader(table):
        return [(key, _own_title(table, key, record)) for key, record in records]
    by_part = [_words(table, policy, part, records, path) for part in table.title_parts]
    return [
        (key, _joined(table.title_parts, words) or _own_title(table, key, record))
        for (key, record), words in zip(records, zip(*by_part, strict=True), strict=True)
    ]


def _own_title(table: Titled, key: str, record: Values) -> str:
    """Records without a title are told apart by their key, which need not be among the values."""
    name = table.key_columns[0].name
    return table.title_of(record if name in record or not key else {**record, name: key})


def _words(
    table: Titled, policy: Policy, part: Part, records: Records, path: tuple[str, ...]
) -> list[str]:
    """What one part adds to the title of each record."""
    values = [record.get(part.column.name) for _key, record in records]
    if part.is_own:
        return [word(part.column, value, policy.zone) for value in values]
    wanted = {value for value in values if isinstance(value, str | int)}
    if not wanted or (other := _followed(table, policy, part, path)) is None:
        return [""] * len(records)
    found = other.fetch(other.select(policy).where(other.having_keys(wanted)))
    if part.field is None:
        named = dict(of_records(other, policy, found, (*path, table.name)))
    else:
        far = _words(other, policy, Part(other.columns[part.field]), found, (*path, table.name))
        named = {key: text for (key, _record), text in zip(found, far, strict=True)}
    return ["" if value is None else named.get(str(value), "") for value in values]


def _followed(table: Titled, policy: Policy, part: Part, path: tuple[str, ...]) -> Titled | None:
    """The table behind a reference, unless the title ends here, as it does in a cycle."""
    other = table.referenced(part.column)
    if table.name in path or len(path) >= MOST_STEPS:
        return None
    if part.field is not None and not parts(other.columns, {part.field} & other.columns.keys()):
        return None
    return other if other.in_use and policy.holds_anywhere(Level.VIEWER, other.name) else None


def _joined(title_parts: Sequence[Part], words: Sequence[str]) -> str:
    """A record's own words run on, as first and last name do. Another record's are set apart."""
    given = [(part, text) for part, text in zip(title_parts, words, strict=True) if text]
    runs = groupby(given, lambda pair: pair[0].is_own or pair[0].column.name)
    return SEPARATOR.join(" ".join(text for _part, text in run) for _key, run in runs)[:LONGEST]


# Searching


def matching(table: Titled, policy: Policy, words: str) -> Any:
    """`Table.matching`, where a word may also be in the title that this reader sees."""
    in_texts = table.matching(words)  # refuses a search that is too long
    others = [part for part in table.title_parts if not _is_searched(table, part)]
    if not others:
        return in_texts
    condition = ALWAYS
    for term in words.replace(SEPARATOR, " ").split():
        in_title = any_of(_holds(table, policy, part, term, ()) for part in others)
        condition &= table.matching(term) | in_title
    return condition


def _is_searched(table: Titled, part: Part) -> bool:
    return part.is_own and part.column in table.searched and not part.column.settings.choices


def _holds(table: Titled, policy: Policy, part: Part, term: str, path: tuple[str, ...]) -> Any:
    """The condition that one part of the title holds a word."""
    column = part.column
    if part.is_own:
        choices, folded = column.choice_labels.items(), term.casefold()
        labelled = [value for value, label in choices if folded in label.casefold()]
        return search.matching([column.field], term) | any_of(map(column.equal_to, labelled))
    if (other := _followed(table, policy, part, path)) is None:
        return NEVER
    if part.field is None:
        far = other.title_parts or [Part(c) for c in other.title_columns]
    else:
        far = [Part(other.columns[part.field])]
    holding = any_of(_holds(other, policy, step, term, (*path, table.name)) for step in far)
    own, key = column.field, other.key_columns[0].field
    if not column.has_foreign_key:  # the two may be of types that PostgreSQL cannot compare
        own, key = own.cast("text"), key.cast("text")
    return own << other.select(policy).select(key).where(holding)
