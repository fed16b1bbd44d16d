"""Reading XLSX, XLS and ODS within limits of size and memory."""

import json
import os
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
from portal.tabular.books import values, xlsx
from portal.tabular.books.values import Merged
from portal.tabular.cells import ErrorCell
from portal.tabular.sheet import CutShort, Percent, Row

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
BASE_MEMORY = 300 * 1024 * 1024
MEMORY_PER_BYTE = 8
MOST_SECONDS = 300
LARGEST_WITH_BLANK_ROWS = 10 * limits.LARGEST_FILE

CELL_KINDS = {"error": ErrorCell, "percent": Percent, "cut": CutShort}


@dataclass(frozen=True)
class Workbook:
    """One sheet, unpacked into a file of JSON lines. `margin` counts its empty first columns."""

    lines: Path
    sheet: str
    sheets: list[str]
    margin: int
    merged: list[Merged]

    def rows(self) -> Iterator[Row]:
        """The rows that hold something, each as long as it is filled.

        A cell that is merged downwards gives its value to all of its rows.
        """
        decoder = json.JSONDecoder(parse_float=Digits, parse_int=Digits, object_hook=_cell)
        starting = defaultdict(list)
        for merged in self.merged:
            if merged.bottom > merged.top:
                starting[merged.top].append(merged)
        running: dict[int, tuple[int, Any]] = {}
        with self.lines.open(encoding="utf-8", errors="surrogatepass") as file:
            for text in file:
                number, cells = decoder.decode(text)
                line = int(number)
                if len(text) > limits.LONGEST_ROW:
                    raise limits.row_too_long(line)
                del cells[: self.margin]
                for place, (bottom, value) in running.items():
                    if line <= bottom:
                        values.put(cells, place, value)
                for merged in starting.get(line, ()):
                    if 0 <= merged.left < len(cells):
                        running[merged.left] = merged.bottom, cells[merged.left]
                yield line, cells


def read(path: Path, folder: Path, name: str | None, wanted: set[str]) -> Workbook:
    """Unpack the sheet of this name, or the one that fits the `wanted` headings, into `folder`."""
    suffix, size = "xls", path.stat().st_size
    with path.open("rb") as file:
        if file.read(4) == ZIP:
            suffix, size = _inspect(path)
    # calamine goes by the ending of the name, which people change.
    copy, lines = folder / f"book.{suffix}", folder / "sheet.jsonl"
    shutil.copyfile(path, copy)
    about = _run_reader(
        book=str(copy),
        lines=str(lines),
        sheet=name or None,
        wanted=sorted(wanted),
        memory=BASE_MEMORY + MEMORY_PER_BYTE * size,
    )
    if name and name not in about["sheets"]:
        names = ", ".join(about["sheets"])
        raise Invalid(_("There is no sheet %(name)s, only: %(names)s.", name=name, names=names))
    if about["name"] is None:
        raise Invalid(_("The file is empty."))
    margin = about["margin"]
    merged = [
        Merged(top, left - margin, bottom, right - margin)
        for top, left, bottom, right in about["merged"]
    ]
    return Workbook(lines, about["name"], about["sheets"], margin, merged)


def _cell(tagged: dict[str, str]) -> Any:
    [(kind, text)] = tagged.items()
    return CELL_KINDS[kind](text)


def _run_reader(**job: Any) -> Any:
    try:
        ended = subprocess.run(  # noqa: S603 (our own program, and no shell)
            [sys.executable, "-P", "-m", workbook_reader.__name__],
            input=json.dumps(job).encode(),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            capture_output=True,
            timeout=MOST_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError as error:
        code = getattr(error, "returncode", None)
        if code == workbook_reader.LOCKED:
            raise Invalid(
                _("The workbook is locked with a password. Save it without one.")
            ) from None
        if code == workbook_reader.UNREADABLE:
            raise _damaged_error() from None
        raise Invalid(
            _(
                "The workbook is damaged, or its sheet spans too many cells. Delete the rows and "
                "columns beyond the table, or save it as CSV."
            )
        ) from None
    return json.loads(ended.stdout)


def _inspect(path: Path) -> tuple[str, int]:
    """An archive's kind and its unpacked size. Rows that are only formatted do not count."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            size = sum(member.file_size for member in archive.infolist())
            if limits.LARGEST_FILE < size <= LARGEST_WITH_BLANK_ROWS:
                size = sum(_filled_size(archive, name) for name in names)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise _damaged_error() from None
    if size > limits.LARGEST_FILE:
        raise Invalid(_("The workbook unpacks to more than 200 MB. Split it."))
    kinds = {"content.xml": "ods", "encrypted-package": "ods", "xl/workbook.bin": "xlsb"}
    return next((kind for name, kind in kinds.items() if name in names), "xlsx"), size


def _filled_size(archive: zipfile.ZipFile, name: str) -> int:
    with archive.open(name) as file:
        return sum(map(len, xlsx.without_blank_rows(file)))


def _damaged_error() -> Invalid:
    return Invalid(_("The file is damaged, or no workbook. Save it again as XLSX or CSV."))
