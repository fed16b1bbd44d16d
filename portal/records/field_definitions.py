"""A field's settings as pages, commands and the API give and get them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import NOT_SET, TEXTS, Column, ColumnKind
from portal.db.field_settings import FILES, Choice, FieldSettings, FieldType
from portal.models import Values
from portal.records import field_rules, patterns, tables
from portal.records.tables import Table
from portal.records.typed_columns import NUMERIC, PLAIN_TEXTS, TEMPORAL

LONGEST_LABEL = 200
LONGEST_HELP = 1000
LONGEST_CHOICE = 200
MOST_CHOICES = 1000
FEW = 50
MOST_DECIMALS = 30

WRITTEN = (*PLAIN_TEXTS, FieldType.URL, FieldType.EMAIL)
"""The types whose `min` and `max` count characters."""

SUITED_TYPES: dict[str, tuple[FieldType, ...]] = {
    "unique": (
        *WRITTEN,
        *NUMERIC,
        *TEMPORAL,
        FieldType.CHOICE,
        FieldType.UUID,
        FieldType.REFERENCE,
    ),
    "min": (*WRITTEN, *NUMERIC, *TEMPORAL),
    "max": (*WRITTEN, *NUMERIC, *TEMPORAL),
    "pattern": WRITTEN,
    "choices": (FieldType.CHOICE, FieldType.TEXT, FieldType.INTEGER),
    "target": (FieldType.REFERENCE,),
    "by": (FieldType.REFERENCE,),
    "decimals": (FieldType.DECIMAL,),
    "many_digits": (FieldType.DECIMAL,),
    "zone": (FieldType.DATETIME,),
    "decimal_mark": NUMERIC,
    "date_order": (FieldType.DATE, FieldType.DATETIME),
}
"""The settings that only some types can have."""

FURTHER_TYPES = {
    ColumnKind.INTEGER: (FieldType.BOOLEAN, FieldType.CHOICE, FieldType.REFERENCE),
    ColumnKind.DECIMAL: (FieldType.INTEGER,),
    ColumnKind.MONEY: (FieldType.INTEGER,),
}
CHARACTERS_NEEDED = {
    FieldType.BOOLEAN: 5,
    FieldType.TIME: 8,
    FieldType.DATE: 10,
    FieldType.DATETIME: 19,
    FieldType.UUID: 36,
    FieldType.IMAGE: 31,
    FieldType.FILE: 31,
}


def describe(column: Column) -> Values:
    """A field as the API gives it. `parse` takes this back and changes nothing."""
    said, refers = column.settings, column.kind is ColumnKind.REFERENCE
    labelled = {choice.value: choice.label for choice in said.choices}
    as_held = int if column.held is ColumnKind.INTEGER else str
    return {
        "name": column.name,
        "label": str(column.label),
        "help": said.help,
        "type": column.type.value,
        "required": column.required,
        "unique": column.unique,
        "min": said.min,
        "max": said.max,
        "pattern": said.pattern,
        "choices": [{"value": as_held(v), "label": labelled.get(v)} for v in column.choices],
        "target": column.refers_to if refers else None,
        "by": said.by,
        "decimals": said.decimals,
        "zone": said.zone,
    }


def possible_types(table: Table | None, column: Column | None) -> list[FieldType]:
    """The types that a field's column can hold. That of a made table changes with its type."""
    if table is None or column is None or table.setup.made:
        return list(FieldType)
    bare = table.column_with(column.name, NOT_SET)
    if bare.kind is ColumnKind.REFERENCE:
        return [FieldType.REFERENCE]
    if bare.kind in TEXTS:
        fitting = (t for t in FieldType if CHARACTERS_NEEDED.get(t, 0) <= (bare.longest or 10**9))
        is_key = any(key.name == column.name for key in table.key_columns)
        return [t for t in fitting if not (is_key and t in FILES)]
    return [t for t in FieldType if t is bare.type or t in FURTHER_TYPES.get(bare.kind, ())]


def few_values(table: Table, column: Column) -> list[str]:
    """A field's stored values as choices: none if they are many, or one could not be a choice."""
    found = field_rules.distinct_values(table, column, FEW + 2)
    texts = [str(value) for value in sorted(found, key=_in_order) if not parsers.is_blank(value)]
    fit = (t == t.strip() and t.isprintable() and len(t) <= LONGEST_CHOICE for t in texts)
    return texts if len(texts) <= FEW and all(fit) else []


def _in_order(value: Any) -> tuple[int, str]:
    return (value, "") if isinstance(value, int) else (0, str(value).casefold())


def parse(
    raw: Mapping[str, Any],
    present: FieldSettings | None = None,
    *,
    table: Table | None = None,
    column: Column | None = None,
) -> FieldSettings:
    """The `present` settings with those of `raw`, in which None or a blank clears one.

    Without a `column` the field is a new one of a made table. A change of type drops the present
    settings that do not suit the new one. Raises Invalid with a cause for each wrong setting.
    """
    is_fixed = table is not None and column is not None and not table.setup.made
    bare = table.column_with(column.name, NOT_SET) if table and column and is_fixed else None
    definition = _Definition(table, column, bare, present or NOT_SET)
    return definition.parse({name: value for name, value in raw.items() if name != "name"})


@dataclass
class _Definition:
    """`bare` is the column without any setting, if Steward cannot change its structure."""

    table: Table | None
    column: Column | None
    bare: Column | None
    settings: FieldSettings

    def parse(self, raw: Values) -> FieldSettings:
        """In rounds, since choices depend on the type, and `by` on the target."""
        if "type" in raw or not (self.bare or self.settings.type):
            self._retype(
                parsers.check({"type": self._type}, {"type": raw.pop("type", None)})["type"]
            )
        first: dict[str, Callable[[Any], Any]] = {
            "target": self._target,
            "zone": _zone,
            "decimals": self._decimals,
            "many_digits": self._many_digits,
        }
        self._set(first, {name: raw.pop(name) for name in first if name in raw})
        rest: dict[str, Callable[[Any], Any]] = {
            "label": self._label,
            "help": lambda raw: parsers.text(raw, longest=LONGEST_HELP, lines=True),
            "required": self._required,
            "unique": self._unique,
            "min": self._limit,
            "max": self._limit,
            "pattern": _pattern,
            "choices": self._choices,
            "by": self._by,
            "decimal_mark": lambda raw: parsers.text(raw, longest=20),
            "date_order": lambda raw: parsers.text(raw, longest=20),
        }
        # What is kept must suit the type and the target as they are now.
        kept = {n: getattr(self.settings, n) for n in ("min", "max", "by")}
        self._set(rest, kept | raw)
        self._require_whole()
        return self.settings

    @property
    def type(self) -> FieldType:
        return self.settings.type or (self.bare.type if self.bare else FieldType.TEXT)

    def _set(self, readers: Mapping[str, Callable[[Any], Any]], raw: Values) -> None:
        def reader(name: str) -> Callable[[Any], Any]:
            def read(given: Any) -> Any:
                if parsers.is_blank(given) or given in ([], ()):
                    return getattr(NOT_SET, name)
                if name in ("unique", "many_digits") and not readers[name](given):
                    return False
                self._require_suited(name)
                return readers[name](given)

            return read

        if unknown := [name for name in raw if name not in readers]:
            names = (parsers.UNSTORABLE.sub("?", name) for name in unknown)
            raise Invalid.at(dict.fromkeys(names, _("There is no such setting.")))
        self.settings = replace(self.settings, **parsers.check({n: reader(n) for n in raw}, raw))

    def _require_suited(self, name: str) -> None:
        if name not in SUITED_TYPES:
            return
        if self.bare and self.bare.held in (ColumnKind.BINARY, ColumnKind.UNKNOWN):
            raise ValueError(_("Steward cannot check the values of this column."))
        if self.type not in SUITED_TYPES[name]:
            raise ValueError(
                _("A field of the type “%(type)s” cannot have this.", type=self.type.label)
            )

    def _type(self, raw: object) -> FieldType | None:
        if parsers.is_blank(raw):
            return None if self.bare else FieldType.TEXT
        wanted = parsers.choice(FieldType, raw)
        if wanted not in (possible := possible_types(self.table, self.column)):
            raise ValueError(
                _(
                    "The column cannot hold this type. It can hold: %(names)s.",
                    names=", ".join(possible),
                )
            )
        is_own = self.bare and wanted is self.bare.type and wanted is not self.settings.type
        return None if is_own else wanted

    def _retype(self, wanted: FieldType | None) -> None:
        former, self.settings = self.type, replace(self.settings, type=wanted)
        if self.type is former:
            return
        dropped = {name for name, suited in SUITED_TYPES.items() if self.type not in suited}
        if not any({former, self.type} <= set(alike) for alike in (WRITTEN, NUMERIC)):
            dropped |= {"min", "max"}
        if self.type is not FieldType.CHOICE:
            dropped.add("choices")
        self.settings = replace(self.settings, **{n: getattr(NOT_SET, n) for n in dropped})

    def _label(self, raw: object) -> str | None:
        """The column's own label is not stored, so that it still follows the reader's language."""
        label = parsers.text(raw, longest=LONGEST_LABEL)
        return None if self.bare and label == str(self.bare.label) else label

    def _required(self, raw: object) -> bool:
        return _tightened(raw, is_demanded=bool(self.bare and self.bare.required))

    def _unique(self, raw: object) -> bool:
        return _tightened(raw, is_demanded=bool(self.bare and self.bare.unique))

    def _decimals(self, raw: object) -> int:
        self._require_made()
        return parsers.integer(raw, least=0, most=MOST_DECIMALS)

    def _many_digits(self, raw: object) -> bool:
        if wanted := parsers.boolean(raw):
            self._require_made()
        return wanted

    def _require_made(self) -> None:
        if self.bare:
            raise ValueError(_("Only a table that was made in Steward can have this."))

    def _converter(self) -> Column:
        """A column of the field's type without its rules."""
        plain = FieldSettings(type=self.settings.type, zone=self.settings.zone)
        if self.table and self.bare:
            return self.table.column_with(self.bare.name, plain)
        is_zoned = self.column is not None and self.column.zoned
        return field_rules.unbound_column(plain, zoned=is_zoned)

    def _limit(self, raw: object) -> Any:
        if self.type in WRITTEN:
            longest = self.bare and self.bare.longest
            return parsers.integer(raw, least=0, most=longest or parsers.LARGEST_INTEGER)
        return self._converter().convert(raw)

    def _choices(self, raw: object) -> tuple[Choice, ...]:
        if not isinstance(raw, list | tuple):
            raise ValueError(_("Give a list of values, each with a label if you like."))
        if len(raw) > MOST_CHOICES:
            raise ValueError(_("A field can have at most %(most)d choices.", most=MOST_CHOICES))
        converter, found = self._converter(), {}
        for entry in raw:
            choice = _choice(entry, converter)
            if choice.value in found:
                raise ValueError(_("“%(value)s” is there twice.", value=choice.value))
            found[choice.value] = choice
        choices = tuple(found.values())
        return () if self.bare and choices == tuple(map(Choice, self.bare.choices)) else choices

    def _target(self, raw: object) -> str | None:
        if self.bare and self.bare.kind is ColumnKind.REFERENCE:
            if raw != self.bare.refers_to:
                raise ValueError(_demanded())
            return None
        if raw == self.settings.target:
            return self.settings.target
        if not isinstance(raw, str) or (other := tables.find(raw)) is None:
            raise ValueError(_("There is no such table."))
        if len(other.key_columns) > 1:
            raise ValueError(_("That table's key has several columns, so no field can hold it."))
        is_number = other.key_columns[0].held is ColumnKind.INTEGER
        if self.bare and self.bare.held is ColumnKind.INTEGER and not is_number:
            raise ValueError(_("This column holds numbers, and that table's key is none."))
        return other.name

    @property
    def _referenced(self) -> str | None:
        if self.bare and self.bare.kind is ColumnKind.REFERENCE:
            return self.bare.refers_to
        return self.settings.target

    def _by(self, raw: object) -> str | None:
        if (other := tables.find_any(self._referenced or "")) is None:
            return None
        if self.column and (raw, other.name) == (self.column.settings.by, _target_of(self.column)):
            return self.column.settings.by
        if raw not in (unique := [name for name, c in other.columns.items() if c.unique]):
            raise ValueError(
                _(
                    "Name a unique field of %(table)s: %(names)s.",
                    table=other.label,
                    names=", ".join(unique) or "–",
                )
            )
        return str(raw)

    def _require_whole(self) -> None:
        said = self.settings
        if self.type is FieldType.REFERENCE and not self._referenced:
            raise Invalid.at({"target": _("Say which table the field refers to.")})
        if self.type is FieldType.CHOICE and not (
            said.choices or (self.bare and self.bare.choices)
        ):
            raise Invalid.at({"choices": _("Give at least one choice.")})
        if said.min is not None and said.max is not None:
            measure = field_rules.unbound_column(replace(said, type=self.type)).measure_limit
            if measure(said.min) > measure(said.max):
                raise Invalid.at({"min": _("The minimum is above the maximum.")})


def _target_of(column: Column) -> str | None:
    return column.refers_to if column.kind is ColumnKind.REFERENCE else None


def _tightened(raw: object, *, is_demanded: bool) -> bool:
    """A rule that the database has already is not stored, and cannot be lifted."""
    wanted = parsers.boolean(raw)
    if is_demanded and not wanted:
        raise ValueError(_demanded())
    return wanted and not is_demanded


def _demanded() -> str:
    return _("The table's structure settles this, and Steward does not change that.")


@cache
def _zones() -> set[str]:
    return available_timezones() - {"localtime", "Factory"}


def _zone(raw: object) -> str:
    if not isinstance(raw, str) or raw not in _zones():
        raise ValueError(_("Enter a time zone such as Europe/Berlin or UTC."))
    return raw


def _pattern(raw: object) -> str:
    if not isinstance(raw, str) or not parsers.is_storable(raw):
        raise ValueError(_("Enter text."))
    patterns.compiled(raw)
    return raw


def _choice(entry: object, converter: Column) -> Choice:
    if isinstance(entry, Choice):
        entry = entry._asdict()
    given = entry if isinstance(entry, Mapping) else {"value": entry}
    value, label = given.get("value"), given.get("label")
    if parsers.is_blank(value) or given.keys() - {"value", "label"}:
        raise ValueError(_("Give a list of values, each with a label if you like."))
    try:
        held = str(converter.convert(parsers.text(value, longest=LONGEST_CHOICE)))
        worded = None if parsers.is_blank(label) else parsers.text(label, longest=LONGEST_LABEL)
    except ValueError as error:
        shown = parsers.UNSTORABLE.sub("?", str(value)[:LONGEST_CHOICE])
        raise ValueError(f"{shown}: {error}") from None
    return Choice(held, worded)
