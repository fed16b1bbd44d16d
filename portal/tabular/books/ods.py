"""ODS, whose sheets all lie in one document."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any
from zipfile import ZipFile

from portal.tabular.books import values
from portal.tabular.books.markup import Handler
from portal.tabular.books.values import Cells, Locked, Merged, Tab

CELLS = ("table:table-cell", "table:covered-table-cell")
BESIDE_THE_VALUE = ("office:annotation", "draw:frame", "draw:custom-shape", "table:shapes")
SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")

Run = tuple[int, int, str]
"""Equal rows: the first one's line, their number, and their values as JSON to save memory."""


def tabs(archive: ZipFile) -> list[Tab]:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise Locked
    document = _Document()
    document.parse(archive.open("content.xml"))
    return document.tabs


def _rows(runs: list[Run]) -> Iterator[Cells]:
    for first, times, row in runs:
        for line in range(first, first + times):
            yield line, json.loads(row)


class _Document(Handler):
    def __init__(self) -> None:
        super().__init__()
        self.tabs: list[Tab] = []
        self.hidden: set[str] = set()
        self.runs: list[Run] = []
        self.row: list[Any] = []
        self.cell: dict[str, str] = {}
        self.paragraphs: list[str] = []
        self.style, self.line, self.times, self.place, self.aside = "", 1, 1, 0, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.aside or tag in BESIDE_THE_VALUE:
            self.aside += 1
        elif tag in CELLS:
            self.cell, self.paragraphs = attributes, []
        elif tag == "text:p":
            self.text.clear()
        elif tag in SPACES:
            self.text.append(SPACES[tag] * int(attributes.get("text:c", 1)))
        elif tag == "table:table-row":
            self.row, self.place = [], 0
            self.times = int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            self.runs, self.line = [], 1
            is_visible = attributes.get("table:style-name") not in self.hidden
            name = attributes.get("table:name", "")
            self.tabs.append(Tab(name, is_visible, partial(_rows, self.runs)))
        elif tag == "style:style":
            self.style = attributes.get("style:name", "")
        elif attributes.get("table:display") == "false" and tag == "style:table-properties":
            self.hidden.add(self.style)

    def end(self, tag: str) -> None:
        if self.aside:
            self.aside -= 1
        elif tag == "text:p":
            self.paragraphs.append("".join(self.text))
        elif tag in CELLS:
            times = int(self.cell.get("table:number-columns-repeated", 1))
            if tag == "table:table-cell" and (value := self._value()) != "":
                for place in range(self.place, self.place + times):
                    values.put(self.row, place, value)
                self._note_merged()
            self.place += times
        elif tag == "table:table-row":
            if self.row:
                self.runs.append((self.line, self.times, json.dumps(self.row)))
            self.line += self.times

    def _note_merged(self) -> None:
        down = int(self.cell.get("table:number-rows-spanned", 1)) - 1
        across = int(self.cell.get("table:number-columns-spanned", 1)) - 1
        if down or across:
            merged = Merged(self.line, self.place, self.line + down, self.place + across)
            self.tabs[-1].merged.append(merged)

    def _value(self) -> Any:
        cell, shown = self.cell, "\n".join(self.paragraphs)
        kind = cell.get("office:value-type")
        if "error" in (kind, cell.get("calcext:value-type")):
            return values.error(shown)
        if kind is None and "table:formula" in cell and not self.paragraphs:
            return values.error(cell["table:formula"].removeprefix("of:"))
        if kind == "percentage":
            return values.percent(float(cell["office:value"]))
        if kind in ("float", "currency"):
            number = values.number(float(cell["office:value"]))
            is_padded = re.match(r"0\d", shown) and re.sub("[- ]", "", shown).lstrip("0")
            return shown if is_padded == str(number) else number
        if kind == "boolean":
            return cell["office:boolean-value"] == "true"
        if kind == "date":
            return cell["office:date-value"]
        if kind == "time" and (found := DURATION.fullmatch(cell["office:time-value"])):
            days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
            return found[1] + values.duration(days + hours / 24 + minutes / 1440 + seconds / 86400)
        return cell.get("office:string-value") or shown
