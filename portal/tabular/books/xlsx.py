"""XLSX. No library streams a sheet together with its formats, errors and merged cells."""

import posixpath
import re
from array import array
from collections.abc import Iterator
from functools import cache, partial
from typing import IO, Any
from zipfile import ZipFile

from portal.tabular.books import values
from portal.tabular.books.markup import Handler, pieces_of
from portal.tabular.books.values import Cells, Merged, NumberFormat, Tab

BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), *range(27, 32), 34, 35, 36, *range(50, 59)), "y-m-d"),
    **dict.fromkeys((*range(18, 23), 32, 33, 45, 47), "h:mm"),
    46: "[h]:mm:ss",
}
BLANK_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)')
ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
DIGITS = "0123456789"


def tabs(archive: ZipFile) -> list[Tab]:
    [path] = (to for kind, to in _links(archive, "").values() if kind == "officeDocument")
    links, book = _links(archive, path), _elements(archive, path)
    parts = dict(links.values())
    strings = _Strings()
    if "sharedStrings" in parts:
        strings.parse(archive.open(parts["sharedStrings"]))
    from_1904 = any(found.get("date1904") in ("1", "true") for _tag, found in book)
    codes = _format_codes(archive, parts["styles"]) if "styles" in parts else []
    formats = {
        str(style): values.number_format(code, from_1904=from_1904)
        for style, code in enumerate(codes)
    }

    def rows(part: str, merged: list[Merged]) -> Iterator[Cells]:
        merged.clear()
        sheet = _Sheet(strings, formats, merged)
        with archive.open(part) as file:
            for _pause in sheet.feed(without_blank_rows(file)):
                yield from sheet.rows
                sheet.rows.clear()

    result = []
    for sheet in (found for tag, found in book if tag == "sheet"):
        kind, part = links.get(sheet["id"], ("", ""))
        if kind == "worksheet":
            merged: list[Merged] = []
            is_visible = sheet.get("state", "visible") == "visible"
            result.append(Tab(sheet["name"], is_visible, partial(rows, part, merged), merged))
    return result


def without_blank_rows(file: IO[bytes]) -> Iterator[bytes]:
    """Borders or colours can run on for a million rows that hold nothing."""
    return (BLANK_ROW.sub(b"", piece) for piece in pieces_of(file))


class _Elements(Handler):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[tuple[str, dict[str, str]]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.found.append((_local(tag), {_local(name): text for name, text in attributes.items()}))


def _elements(archive: ZipFile, path: str) -> list[tuple[str, dict[str, str]]]:
    """The tags of a small part, in their order and with their attributes."""
    elements = _Elements()
    elements.parse(archive.open(path))
    return elements.found


def _links(archive: ZipFile, path: str) -> dict[str, tuple[str, str]]:
    """By id, the kind and the path of the parts that a part refers to."""
    folder, name = posixpath.split(path)
    members = {member.lower(): member for member in archive.namelist()}
    links = {}
    for tag, link in _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels")):
        if tag == "Relationship":
            to = posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/").lower()
            if to in members:
                links[link["Id"]] = posixpath.basename(link["Type"]), members[to]
    return links


def _format_codes(archive: ZipFile, path: str) -> list[str]:
    """The number format of each style that cells can have."""
    known, codes, section = dict(BUILT_IN_FORMATS), [], ""
    for tag, found in _elements(archive, path):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            known[int(found["numFmtId"])] = found.get("formatCode", "")
        elif (section, tag) == ("cellXfs", "xf"):
            codes.append(known.get(int(found.get("numFmtId", 0)), ""))
    return codes


class _Strings(Handler):
    """The texts that cells share, kept as bytes: a million objects would take five times more."""

    def __init__(self) -> None:
        super().__init__()
        self.content, self.ends, self.is_phonetic = bytearray(), array("I", [0]), False

    def __getitem__(self, index: int) -> str:
        return self.content[self.ends[index] : self.ends[index + 1]].decode()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        self.is_phonetic |= _local(tag) == "rPh"

    def end(self, tag: str) -> None:
        tag = _local(tag)
        if tag == "t" and not self.is_phonetic:
            self.content += "".join(self.text).encode()
        elif tag == "si":
            self.ends.append(len(self.content))
            self.is_phonetic = False


class _Sheet(Handler):
    def __init__(self, strings: _Strings, formats: dict[str, NumberFormat], merged: list[Merged]):
        super().__init__()
        self.strings, self.formats, self.merged = strings, formats, merged
        self.rows: list[Cells] = []
        self.row: list[Any] = []
        self.cell: dict[str, str] = {}
        self.line, self.place, self.value, self.is_phonetic = 0, -1, "", False
        self.formula: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        tag = _local(tag)
        if tag == "c":
            self.cell, self.value, self.formula, self.is_phonetic = attributes, "", None, False
            letters = attributes.get("r", "").rstrip(DIGITS)
            self.place = _place(letters) if letters else self.place + 1
        elif tag == "row":
            self.line, self.place, self.row = int(attributes.get("r", self.line + 1)), -1, []
        elif tag == "rPh":
            self.is_phonetic = True
        elif tag == "mergeCell":
            first, _colon, last = attributes["ref"].partition(":")
            self.merged.append(Merged(*_corner(first), *_corner(last or first)))

    def end(self, tag: str) -> None:
        tag = _local(tag)
        if tag == "v" or (tag == "t" and not self.is_phonetic):
            self.value += "".join(self.text)
        elif tag == "c":
            if (value := self._value()) != "":
                values.put(self.row, self.place, value)
        elif tag == "f":
            self.formula = "".join(self.text)
        elif tag == "row" and self.row:
            self.rows.append((self.line, self.row))

    def _value(self) -> Any:
        kind, text = self.cell.get("t", "n"), self.value
        if not text:
            return "" if self.formula is None or kind == "str" else values.error(f"={self.formula}")
        if kind == "n":
            try:
                return self.formats.get(self.cell.get("s", "0"), values.number)(float(text))
            except ValueError:
                return text
        if kind == "b":
            return text in ("1", "true")
        if kind == "e":
            return values.error(text)
        if kind == "s":
            text = self.strings[int(text)]
        return ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


@cache
def _local(name: str) -> str:
    return name.rpartition(":")[2]


@cache
def _place(letters: str) -> int:
    place = 0
    for letter in letters.strip("$").upper():
        place = place * 26 + ord(letter) - ord("A") + 1
    return place - 1


def _corner(reference: str) -> tuple[int, int]:
    letters = reference.rstrip(DIGITS)
    return int(reference[len(letters) :]), _place(letters)
