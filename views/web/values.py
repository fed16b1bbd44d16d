"""A record's values as HTML, each in the way of its field's type."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

from portal.db.columns import Column
from portal.db.field_settings import FieldType
from portal.records import field_types
from portal.records.formatting import FieldFormatter, ValueFormatter
from portal.records.retypes import Unconverted
from portal.views.web import diff, file_values, formatting

LONGEST_CELL = 80
LONGEST_LINK_CELL = 40
LINKED = (FieldType.URL, FieldType.EMAIL)


def shown(words: ValueFormatter, target: str, name: str, value: Any) -> str:
    """A value in full."""
    field = words.field(target, name)
    if column := field.file_column(value):
        return file_values.shown(words.files, column, value, small=False)
    return _linked(field, value, formatting.show(field.word(value)))


def cells(
    words: ValueFormatter, target: str, name: str, values: Iterable[Any], *, is_title: bool
) -> list[str]:
    """One column of a list. A title is a link to its record already, and can hold no other."""
    field = words.field(target, name)
    if is_title or not (field.has_files or (field.column and field.column.type in LINKED)):
        return formatting.show_all([_cut(text, LONGEST_CELL) for text in map(field.word, values)])
    return [_cell(words, field, value) for value in values]


def compared(words: ValueFormatter, target: str, name: str, old: Any, new: Any) -> list[str]:
    """Before and after, with the words that differ marked. An empty value gives an empty text."""
    field = words.field(target, name)
    if field.has_files:
        return ["" if value is None else shown(words, target, name, value) for value in (old, new)]
    before, after = diff.marked(field.word(old), field.word(new))
    return [_linked(field, old, before), _linked(field, new, after)]


def _cell(words: ValueFormatter, field: FieldFormatter, value: Any) -> str:
    if column := field.file_column(value):
        return file_values.shown(words.files, column, value, small=True)
    text = field.word(value)
    if field.column and field.column.type is FieldType.URL and _address(field.column, value):
        text = _cut(text.partition("://")[2] or text, LONGEST_LINK_CELL)
    return _linked(field, value, formatting.show(_cut(text, LONGEST_CELL)))


def _linked(field: FieldFormatter, value: Any, content: str) -> str:
    address = field.column and _address(field.column, value)
    return file_values.LINK.format(address, content) if address else content


def _address(column: Column, value: Any) -> str | None:
    """Where a value leads. A stored one may be anything, so each is checked."""
    if column.type not in LINKED or not isinstance(value, str) or isinstance(value, Unconverted):
        return None
    text = value.strip()
    if column.type is FieldType.URL:
        return text if field_types.is_link(text) else None
    return f"mailto:{quote(text, safe='@+')}" if field_types.is_email(text) else None


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[:longest] + "…"
