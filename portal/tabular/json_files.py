"""Reading JSON one record at a time: an array, an array within an object, JSON Lines, GeoJSON."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TextIO

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.parsers import Digits
from portal.records.canonical import no_repeats
from portal.tabular import limits
from portal.tabular.cells import printable, simplified
from portal.tabular.sheet import ABSENT, Row, Sheet, is_empty

PIECE = 256 * 1024
START = re.compile(r'\s*(\[\s*([\[{\]"]|$)|\x1e?\{\s*["}])')
BLANKS = re.compile(r"[\s\x1e]*")
MOST_WRAPPERS = 3
AXES = ("longitude", "latitude", "altitude")

Keys = tuple[str, ...]
Record = dict[str, Any]


def read(opened: Callable[[], TextIO], wanted: set[str], name: str | None) -> Sheet:
    """Of an object's several arrays, read the one of this `name`, else the one that fits best."""
    with opened() as file:
        arrays = _arrays(_Scanner(file), wanted)
    named = {".".join(array.keys): array for array in arrays}
    if name and len(named) > 1 and name not in named:
        names = ", ".join(named)
        raise Invalid(_("There is no sheet %(name)s, only: %(names)s.", name=name, names=names))
    best = max(named, key=lambda each: (named[each].known, named[each].length), default=None)
    chosen = name if name in named else best

    def records() -> Iterator[tuple[int, Record]]:
        with opened() as file:
            scanner = _Scanner(file)
            items = scanner.values() if chosen is None else scanner.items_at(named[chosen].keys)
            for place, item in enumerate(items, start=1):
                if not isinstance(item, dict):
                    raise _no_objects_error()
                yield place, _feature(item) if _is_feature(item) else item

    columns: dict[str, None] = {}
    count = 0
    for place, record in records():
        if not record.keys() <= columns.keys():
            columns |= dict.fromkeys(record)
            limits.check_width(len(columns))
        limits.check_rows(place)
        _check_depth(place, record)
        count += not all(map(is_empty, record.values()))

    def rows() -> Iterator[Row]:
        for place, record in records():
            if not all(map(is_empty, record.values())):
                yield place, [record.get(column, ABSENT) for column in columns]

    sheets = list(named) if len(named) > 1 else []
    note = _("The records were read from the list “%(name)s”.", name=printable(chosen))
    return Sheet(
        [printable(column) for column in columns],
        rows,
        count,
        notes=[note] if chosen else [],
        sheets=sheets,
        is_json=True,
        sheet=chosen if sheets else None,
    )


@dataclass(frozen=True)
class _Array:
    """An array of objects. `known` counts the expected names in the first of them."""

    keys: Keys
    length: int = 0
    known: int = 0


def _arrays(scanner: "_Scanner", wanted: set[str]) -> list[_Array]:
    """The arrays that could hold the records; none if the file's own values are the records."""
    if scanner.peek() == "[":
        return [_Array(())]
    if scanner.peek() != "{":
        raise _no_objects_error()
    own: Record = {}
    arrays = list(_arrays_within(scanner, (), wanted, own))
    if scanner.peek():
        return []
    _check_coordinates(own.get("crs"))
    filled = [array for array in arrays if array.length]
    known = _known(own, wanted)
    if not filled:  # an empty list beside a text is a record's value
        return [] if known or str in map(type, own.values()) else arrays[:1]
    # One record that has a list is no wrapper around that list.
    return [] if known > max(1, *(array.known for array in filled)) else filled


def _arrays_within(
    scanner: "_Scanner", keys: Keys, wanted: set[str], others: Record
) -> Iterator[_Array]:
    """Read an object, and put what is no array into `others`."""
    for key in scanner.names():
        if scanner.peek() == "[":
            length, known, has_objects = 0, 0, True
            for length, item in enumerate(scanner.items(), start=1):
                if length == 1 and (has_objects := isinstance(item, dict)):
                    known = _known(_feature(item) if _is_feature(item) else item, wanted)
            if has_objects:
                yield _Array((*keys, key), length, known)
        elif scanner.peek() == "{" and len(keys) + 1 < MOST_WRAPPERS:
            others[key] = {}
            yield from _arrays_within(scanner, (*keys, key), wanted, others[key])
        else:
            others[key] = scanner.value()
        limits.check_width(len(others))


def _known(record: Record, wanted: set[str]) -> int:
    return len(wanted.intersection(map(simplified, record)))


def _is_feature(item: Record) -> bool:
    has_properties = isinstance(item.get("properties"), dict | None)
    return item.get("type") == "Feature" and "geometry" in item and has_properties


def _feature(feature: Record) -> Record:
    """A feature's id and properties, and its point as columns. Other shapes stay whole."""
    properties, geometry = feature.get("properties") or {}, feature["geometry"]
    added: Record = {} if geometry is None else {"geometry": geometry}
    if isinstance(geometry, dict) and geometry.get("type") == "Point":
        point = geometry.get("coordinates")
        if isinstance(point, list) and len(point) in (2, 3):
            added = {"latitude": None} | dict(zip(AXES, point, strict=False))
    record = ({"id": feature["id"]} if "id" in feature else {}) | properties
    if record.get("id") != feature.get("id", record.get("id")):
        added["id"] = feature["id"]
    for name, value in added.items():
        record[name if record.get(name, value) == value else f"{name} (GeoJSON)"] = value
    return record


def _check_coordinates(system: Any) -> None:
    """Older GeoJSON may name a system in which coordinates are no degrees."""
    properties = system.get("properties") if isinstance(system, dict) else None
    name = str(properties.get("name", "")) if isinstance(properties, dict) else ""
    if name and not re.search(r"CRS:?8[34]|\b(4326|4258|4269|4283|4979)$", name):
        raise Invalid(
            _(
                "The coordinates are in %(name)s, not latitude and longitude. "
                "Save the file in WGS 84.",
                name=printable(name),
            )
        )


def _check_depth(place: int, record: Record) -> None:
    level: list[Any] = [record]
    for _depth in range(limits.MOST_LEVELS):
        within = (v for one in level for v in (one.values() if type(one) is dict else one))
        if not (level := [value for value in within if type(value) in (dict, list)]):
            return
    raise limits.too_deep(place)


class _Scanner:
    """Steps through the outer arrays and objects, and leaves each value in them to `json`."""

    def __init__(self, file: TextIO) -> None:
        self.file, self.text, self.at, self.place = file, "", 0, 1
        self.decoder = json.JSONDecoder(
            parse_float=Digits, parse_int=Digits, parse_constant=str, object_pairs_hook=no_repeats
        )

    def peek(self) -> str:
        """The next sign, or nothing at the end."""
        while (blanks := BLANKS.match(self.text, self.at)) and blanks.end() == len(self.text):
            self.text, self.at = self.file.read(PIECE), 0
            if not self.text:
                return ""
        self.at = blanks.end() if blanks else self.at
        return self.text[self.at]

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self.decoder.raw_decode(self.text, self.at)
            except RecursionError:
                raise limits.too_deep(self.place) from None
            except json.JSONDecodeError as error:
                is_cut = error.msg.startswith("Unterminated") or len(self.text) - error.pos < 20
                if not (is_cut and self._read_more()):
                    raise self._error(_("a sign is missing or out of place")) from None
            except ValueError as error:
                raise self._error(str(error)) from None
            else:
                # A number may go on in the next piece.
                if type(value) is not Digits or len(self.text) - end > 2 or not self._read_more():
                    self.at = end
                    return value

    def values(self) -> Iterator[Any]:
        """The values that follow each other up to the end of the file."""
        while self.peek():
            yield self.value()
            self.place += 1

    def items(self) -> Iterator[Any]:
        for self.place in self._members("]"):  # noqa: B020 (errors name the place)
            yield self.value()

    def names(self) -> Iterator[str]:
        """An object's names. The caller reads the value of each."""
        for _place in self._members("}"):
            key = self.value()
            if type(key) is not str or self.peek() != ":":
                raise self._error(_("a sign is missing or out of place"))
            self.at += 1
            yield key

    def items_at(self, keys: Keys) -> Iterator[Any]:
        """The items of the array that these names lead to."""
        yield from self._items_at(keys)
        if self.peek():
            raise _no_objects_error()

    def _items_at(self, keys: Keys | None) -> Iterator[Any]:
        """Read a value in small steps. With None for `keys` it is passed over."""
        if self.peek() == "[":
            yield from (item for item in self.items() if keys == ())
        elif self.peek() == "{" and keys:
            for key in self.names():
                yield from self._items_at(keys[1:] if key == keys[0] else None)
        else:
            self.value()

    def _members(self, closing: str) -> Iterator[int]:
        self.peek()
        self.at += 1
        place = 0
        while (sign := self.peek()) != closing:
            if place and sign != ",":
                raise self._error(_("a comma or the closing bracket is missing"))
            self.at, place = self.at + bool(place), place + 1
            yield place
        self.at += 1

    def _read_more(self) -> bool:
        if len(self.text) - self.at > limits.LONGEST_ROW:
            raise limits.object_too_long(self.place)
        if more := self.file.read(PIECE):
            self.text, self.at = self.text[self.at :] + more, 0
        return bool(more)

    def _error(self, why: str) -> Invalid:
        return Invalid(
            _("The file is not valid JSON at object %(n)d: %(why)s.", n=self.place, why=why)
        )


def _no_objects_error() -> Invalid:
    return Invalid(_("The file must hold one JSON array of objects, or one object in each line."))
