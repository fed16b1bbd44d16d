"""Reading XLSX, XLS and ODS within limits of size and memory."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.parsers import Digits
from portal.tabular import limits, workbook_reader
from portal.tabular.cells import ErrorCell

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
PIECE = 1024 * 1024
OVERLAP = 4096
BASE_MEMORY = 200 * 1024 * 1024
MEMORY_PER_BYTE = 8
MOST_SECONDS = 300
MOST_BROKEN = 100_000

# calamine gives an empty cell for both of these, which an import would store.
ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]* t="e"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)</v>')
UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^<>]* t="str")[^<>]*><f[^<>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)

ErrorCells = dict[int, dict[int, ErrorCell]]


@dataclass(frozen=True)
class Workbook:
    """One sheet, unpacked into a file of JSON lines."""

    lines: Path
    sheet: str
    sheets: list[str]
    broken: ErrorCells

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        decode = json.JSONDecoder(parse_float=Digits, parse_int=Digits).decode
        with self.lines.open(encoding="ascii") as file:
            next(file)
            for line, text in enumerate(file, start=1):
                cells = decode(text)
                for place, error_cell in self.broken.get(line, {}).items():
                    if place < len(cells):
                        cells[place] = error_cell
                yield line, cells


def read(path: Path, folder: Path, wanted: str | None, headings: set[str]) -> Workbook:
    """Unpack the sheet of this name, or the first with one of the headings, into `folder`."""
    suffix, size = "xls", path.stat().st_size
    broken: dict[str, ErrorCells] = {}
    with path.open("rb") as file:
        if file.read(4) == ZIP:
            suffix, size, broken = _inspect(path)
    # calamine goes by the ending of the name, which people change.
    copy, lines = folder / f"book.{suffix}", folder / "sheet.jsonl"
    shutil.copyfile(path, copy)
    memory = BASE_MEMORY + MEMORY_PER_BYTE * size
    command = [sys.executable, "-P", workbook_reader.__file__, str(copy), str(memory), wanted or ""]
    with lines.open("wb") as output:
        try:
            code = subprocess.run(  # noqa: S603 (our own program, and no shell)
                command,
                input=json.dumps(sorted(headings)).encode(),
                stdout=output,
                stderr=subprocess.DEVNULL,
                timeout=MOST_SECONDS,
                check=False,
            ).returncode
        except subprocess.TimeoutExpired:
            code = -1
    if code == workbook_reader.LOCKED:
        raise Invalid(_("The workbook is locked with a password. Save it without one."))
    if code == workbook_reader.UNREADABLE:
        raise _damaged_error()
    if code:
        raise Invalid(
            _(
                "The workbook is damaged, or its sheet spans too many cells. Delete the rows and "
                "columns beyond the table, or save it as CSV."
            )
        )
    with lines.open(encoding="ascii") as file:
        about = json.loads(next(file))
    if wanted and wanted not in about["sheets"]:
        names = ", ".join(about["sheets"])
        raise Invalid(_("There is no sheet %(name)s, only: %(names)s.", name=wanted, names=names))
    if about["name"] is None:
        raise Invalid(_("The file is empty."))
    limits.check_width(about["end"][1] + 1)
    errors = broken.get(f"xl/worksheets/sheet{about['place'] + 1}.xml", {})
    return Workbook(lines, about["name"], about["sheets"], errors)


def _inspect(path: Path) -> tuple[str, int, dict[str, ErrorCells]]:
    """An archive's kind, its unpacked size and its broken cells.

    Every member is read, since one that holds more than it declares fails its checksum here.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if (size := sum(member.file_size for member in members)) > limits.LARGEST_FILE:
                raise Invalid(_("The workbook unpacks to more than 200 MB. Split it."))
            broken = {member.filename: _read_through(archive, member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise _damaged_error() from None
    kinds = {"content.xml": "ods", "xl/workbook.bin": "xlsb"}
    return next((kind for name, kind in kinds.items() if name in broken), "xlsx"), size, broken


def _read_through(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> ErrorCells:
    errors: ErrorCells = defaultdict(dict)
    rows, tail = 0, b""
    with archive.open(member) as file:
        while piece := file.read(PIECE):
            rows += piece.count(b"</row>") + piece.count(b"</table:table-row>")
            limits.check_rows(rows - limits.MOST_TITLE_ROWS)
            text, tail = tail + piece, piece[-OVERLAP:]
            for pattern, sign, prefix in ((ERROR, b't="e"', ""), (UNCALCULATED, b"</f>", "=")):
                for letters, line, shown in pattern.findall(text) if sign in text else ():
                    if len(errors) < MOST_BROKEN or int(line) in errors:
                        error_cell = ErrorCell(prefix + shown.decode(errors="replace"))
                        errors[int(line)][_place(letters)] = error_cell
    return errors


def _place(letters: bytes) -> int:
    place = 0
    for letter in letters:
        place = place * 26 + letter - ord("A") + 1
    return place - 1


def _damaged_error() -> Invalid:
    return Invalid(_("The file is damaged, or no workbook. Save it again as XLSX or CSV."))
