"""What an administrator has said about a field: its label, its type and its rules."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from portal.core.i18n import lazy_gettext as _
from portal.models import Code, Values


class FieldType(Code):
    TEXT = "text", _("Text")
    LONG_TEXT = "long_text", _("Long text")
    INTEGER = "integer", _("Whole number")
    DECIMAL = "decimal", _("Decimal number")
    BOOLEAN = "boolean", _("Yes or no")
    DATE = "date", _("Date")
    DATETIME = "datetime", _("Date and time")
    TIME = "time", _("Time of day")
    CHOICE = "choice", _("Choice from a list")
    URL = "url", _("Link")
    EMAIL = "email", _("E-mail address")
    UUID = "uuid", _("UUID")
    JSON = "json", _("JSON")
    REFERENCE = "reference", _("Record of a table")
    IMAGE = "image", _("Picture")
    FILE = "file", _("File")


FILES = (FieldType.IMAGE, FieldType.FILE)


class Choice(NamedTuple):
    value: str
    label: str | None = None


@dataclass(frozen=True)
class FieldSettings:
    """What is not set is left to the column. `min` and `max` are canonical values of the field."""

    label: str | None = None
    help: str | None = None
    type: FieldType | None = None

    required: bool = False
    unique: bool = False
    min: Any = None
    max: Any = None
    pattern: str | None = None
    choices: tuple[Choice, ...] = ()

    target: str | None = None
    """The table that a reference points into."""
    by: str | None = None
    """The unique field of that table by which files name its records."""
    decimals: int | None = None
    """A number is padded to this many places. It may have more."""
    many_digits: bool = False
    """Whether a number may have more digits than a float keeps, so that SQLite stores text."""
    zone: str | None = None
    """The time zone whose clock a time without an offset shows."""

    decimal_mark: str | None = None
    """As in the file that the field was made from. It settles what a later file leaves open."""
    date_order: str | None = None
    """Likewise."""

    archived: bool = False

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "FieldSettings":
        """The reverse of `as_json`."""
        typed: Values = {
            "type": FieldType(stored["type"]) if stored.get("type") else None,
            "choices": tuple(Choice(**choice) for choice in stored.get("choices", ())),
        }
        return cls(**{**stored, **typed})

    def as_json(self) -> Values:
        """The settings that are set."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["type"] = self.type and self.type.value
        values["choices"] = [choice._asdict() for choice in self.choices] or None
        return {name: v for name, v in values.items() if v is not None and v is not False}
