"""A column of a governed table, with the type and the rules that an administrator gave it."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from portal.core import config, l10n, parsers
from portal.core.i18n import _
from portal.db.columns import TEXTS, Column, ColumnKind, as_text, stripped_text
from portal.db.field_settings import Choice, FieldType
from portal.records import field_types, patterns

PLAIN_TEXTS = (FieldType.TEXT, FieldType.LONG_TEXT)
NUMERIC = (FieldType.INTEGER, FieldType.DECIMAL)
TEMPORAL = (FieldType.DATE, FieldType.DATETIME, FieldType.TIME)
ONE_SPELLING = (FieldType.INTEGER, FieldType.BOOLEAN, FieldType.DATE)
"""Text fits these only as Steward would write it, or the column would come to mix two notations."""

TEXT_READERS = {
    FieldType.DATE: field_types.day,
    FieldType.TIME: field_types.time_of_day,
    FieldType.UUID: field_types.identifier,
    FieldType.URL: field_types.link,
    FieldType.EMAIL: field_types.email,
}


@dataclass(frozen=True, eq=False)
class TypedColumn(Column):
    """The type narrows what the column takes. The value stays of the kind that the column holds:
    yes is 1 in an integer column, and a number is text in a text column.

    `degrees` is 90 for the latitude of a table's location, and 180 for its longitude.
    """

    degrees: int | None = None

    @cached_property
    def has_rules(self) -> bool:
        said = self.settings
        rules = (said.type, said.min, said.max, said.pattern, self.degrees)
        return said.required or bool(said.choices) or any(rule is not None for rule in rules)

    @cached_property
    def clock(self) -> tzinfo | None:
        """The zone whose clock the stored times show, where they have no offset."""
        return ZoneInfo(self.settings.zone) if self.settings.zone else None

    def convert(self, raw: object, zone: tzinfo | None = None, *, verbatim: bool = False) -> Any:
        if verbatim and self.type in PLAIN_TEXTS and isinstance(raw, str) and raw:
            return self._verbatim(raw)
        if self.settings.type is None and not self.choices:
            return super().convert(raw, zone)
        return None if parsers.is_blank(raw) else self._parse(self._as_held(raw), zone)

    def _verbatim(self, text: str) -> Any:
        self._parse(text, None)
        return text if self.longest is None or len(text) <= self.longest else text.strip()

    def _as_held(self, raw: object) -> object:
        """What was given for the field's type, in the form that its column takes."""
        text = str(raw).strip()
        if self.choices:
            return self._choice(raw, text)
        if self.held in TEXTS:
            return self._as_text(raw, text)
        if self.type is FieldType.BOOLEAN and self.held is ColumnKind.INTEGER:
            return int(parsers.boolean(raw))
        if self.type is FieldType.INTEGER and self.held is not ColumnKind.INTEGER:
            return _whole(raw)
        return raw

    def _as_text(self, raw: object, text: str) -> object:
        match self.type:
            case FieldType.INTEGER:
                return str(_whole(raw))
            case FieldType.DECIMAL:
                return format(field_types.number(text), "f")
            case FieldType.BOOLEAN:
                return str(parsers.boolean(raw)).lower()
            case FieldType.DATETIME if self.clock:
                return field_types.clock_time(text, self.clock)
            case FieldType.DATETIME:
                return field_types.moment(text)
            case FieldType.JSON:
                return field_types.json_text(raw)
        return TEXT_READERS[self.type](text) if self.type in TEXT_READERS else raw

    def _choice(self, raw: object, text: str) -> object:
        """What names no choice is left for `breach` to refuse."""
        if (given := str(raw)) in self._choice_set or text in self._choice_set:
            return given if given in self._choice_set else text
        choices = self.settings.choices or [Choice(value) for value in self.choices]
        if found := field_types.chosen(text, choices):
            return found
        if self.held in TEXTS or (
            self.held is ColumnKind.INTEGER and parsers.WHOLE.fullmatch(text)
        ):
            return raw
        raise ValueError(field_types.no_such_choice(self.choices))

    @cached_property
    def _choice_set(self) -> frozenset[str]:
        return frozenset(self.choices)

    def breach(self, value: Any) -> str | None:
        if not self.has_rules:
            return None
        if parsers.is_blank(value):
            return _("This is required.") if self.settings.required else None
        try:
            self._require_type(value)
            self._require_range(value)
            pattern = self.settings.pattern
            if pattern and not patterns.compiled(pattern).matches(stripped_text(value)):
                return _("This does not match the pattern %(pattern)s", pattern=pattern)
        except ValueError as error:
            return str(error)
        return None

    def _require_type(self, value: Any) -> None:
        if self.choices:
            if str(value) not in self._choice_set:
                raise ValueError(field_types.no_such_choice(self.choices))
        elif self.settings.type is FieldType.TEXT:
            if "\n" in stripped_text(value):
                raise ValueError(_("Keep it to one line."))
        elif self.settings.type:
            written = self._as_held(value)
            if self.held in TEXTS and self.type in ONE_SPELLING and written != value:
                raise ValueError(_("Write this as %(value)s.", value=written))

    def _require_range(self, value: Any) -> None:
        least, most = self._range
        if least is None and most is None:
            return
        measured = self.measure(value)
        if least is not None and measured < least[0]:
            raise ValueError(self._too_small(least[1]))
        if most is not None and measured > most[0]:
            raise ValueError(self._too_large(most[1]))

    @cached_property
    def _range(self) -> tuple[tuple[Any, Any] | None, tuple[Any, Any] | None]:
        """The lower and the upper limit, each as it is compared and as it is written."""
        said, degrees = self.settings, self.degrees if self.type in NUMERIC else None
        lower, upper = (
            [(self.measure_limit(limit), limit) for limit in limits if limit is not None]
            for limits in ((said.min, degrees and -degrees), (said.max, degrees))
        )
        return max(lower, key=_first, default=None), min(upper, key=_first, default=None)

    def measure(self, value: Any) -> Any:
        """What `min` and `max` limit: a number, a time, or the length of a text."""
        text = str(value).strip()
        match self.type:
            case FieldType.INTEGER | FieldType.DECIMAL:
                return field_types.number(text)
            case FieldType.DATE:
                return field_types.day(text)
            case FieldType.TIME:
                return field_types.time_of_day(text)
            case FieldType.DATETIME:
                moment = datetime.fromisoformat(field_types.moment(text))
                zone = moment.tzinfo or self.clock or config.current().timezone
                return moment.replace(tzinfo=zone)
        return len(as_text(text))

    def measure_limit(self, limit: Any) -> Any:
        return self.measure(limit) if self.type in (*NUMERIC, *TEMPORAL) else Decimal(limit)

    def rule_hints(self) -> list[str]:
        hints = []
        if self.has_rules and self.type in (*NUMERIC, *TEMPORAL):
            least, most = self._range
            if least and most:
                limits = {"least": self._worded(least[1]), "most": self._worded(most[1])}
                hints.append(_("From %(least)s to %(most)s.", **limits))
            elif least:
                hints.append(self._too_small(least[1]))
            elif most:
                hints.append(self._too_large(most[1]))
        if self.clock and not self.zoned:
            hints.append(_("The time in %(zone)s.", zone=self.clock))
        return hints

    def _too_small(self, least: Any) -> str:
        if self.type in NUMERIC:
            return _("Enter %(least)s or more.", least=self._worded(least))
        if self.type in TEMPORAL:
            return _("Enter %(least)s or later.", least=self._worded(least))
        return _("Write at least %(least)d characters.", least=least)

    def _too_large(self, most: Any) -> str:
        if self.type in NUMERIC:
            return _("Enter %(most)s or less.", most=self._worded(most))
        if self.type in TEMPORAL:
            return _("Enter %(most)s or earlier.", most=self._worded(most))
        return _("Write at most %(most)d characters.", most=most)

    def _worded(self, limit: Any) -> str:
        match self.type:
            case FieldType.DATE:
                return l10n.day(limit)
            case FieldType.TIME:
                return str(limit).removesuffix(":00")
            case FieldType.DATETIME:
                return l10n.editable_day(l10n.plain_time(limit))
        return l10n.number(limit)


def truth_of(column: Column, value: Any) -> bool | None:
    """What a value of a yes-or-no field says, whatever column holds it. None for an odd one."""
    if isinstance(value, bool):
        return value
    if column.held is ColumnKind.BOOLEAN or not isinstance(value, str | int):
        return None
    return (
        {"true": True, "false": False} if column.held in TEXTS else {"1": True, "0": False}
    ).get(str(value))


def _whole(raw: object) -> int:
    return parsers.integer(raw, least=-(10**40), most=10**40)


def _first(pair: tuple[Any, Any]) -> Any:
    return pair[0]
