"""Reading rows from clean UTF-8 CSV and JSON, and writing records as either."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from portal.columns import LONGEST_TEXT
from portal.errors import Invalid
from portal.i18n import _
from portal.models import Values

LARGEST_FILE = 200 * 1024 * 1024
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Sheet:
    """The rows of a file, each with its line (in JSON: its place in the array)."""

    columns: list[str]
    rows: list[tuple[int, dict[str, Any]]]


def read(path: Path) -> Sheet:
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise Invalid(_("The file is larger than 200 MB. Split it."))
        text = path.read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise Invalid(_("The file cannot be read: %(why)s.", why=error.strerror)) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise Invalid(_("Line %(line)d is not UTF-8. Save the file as UTF-8.", line=line)) from None
    if "\0" in text:
        raise Invalid(_("This is no text in UTF-8. Save the file as UTF-8 CSV or JSON."))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith(("[", "{"))
    return _read_json(text) if is_json else _read_csv(text)


def as_json(records: Iterable[Values]) -> Iterator[str]:
    yield "["
    for number, record in enumerate(records):
        yield (",\n" if number else "\n") + json.dumps(record, ensure_ascii=False)
    yield "\n]\n"


def as_csv(names: list[str], records: Iterable[Values]) -> Iterator[str]:
    yield _csv_line(names)
    for record in records:
        yield _csv_line([_cell(record[name]) for name in names])


def _read_csv(text: str) -> Sheet:
    csv.field_size_limit(max(csv.field_size_limit(), 2 * LONGEST_TEXT))
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    columns: list[str] = []
    rows, line = [], 1
    try:
        for cells in reader:
            if not any(cell.strip() for cell in cells):
                pass
            elif not columns:
                columns = [cell.strip() for cell in cells]
            elif len(cells) == len(columns):
                rows.append((line, dict(zip(columns, map(_unguarded, cells), strict=True))))
            else:
                raise csv.Error(
                    _("%(got)d cells under %(want)d headings", got=len(cells), want=len(columns))
                )
            line = reader.line_num + 1
    except csv.Error as error:
        raise Invalid(
            _("Line %(line)d is not comma-separated CSV: %(why)s.", line=line, why=error)
        ) from None
    if not columns:
        raise Invalid(_("The file is empty."))
    if repeated := [name for name in columns if name and columns.count(name) > 1]:
        raise Invalid(_("The column %(name)s appears twice.", name=repeated[0]))
    return Sheet(columns, rows)


def _read_json(text: str) -> Sheet:
    try:
        items = json.loads(text, parse_float=str, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise Invalid(_("The file is not valid JSON: %(why)s.", why=error)) from None
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise Invalid(_("The file must hold one JSON array of objects."))
    columns = list(dict.fromkeys(name for item in items for name in item))
    return Sheet(columns, list(enumerate(items, start=1)))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(_("an object has the same name twice"))
    return found


def _csv_line(cells: Iterable[object]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(cells)
    return buffer.getvalue()


def _cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run; `_unguarded` takes it off."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _looks_like_formula(value) else value


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _looks_like_formula(cell) else cell


def _looks_like_formula(text: str) -> bool:
    return text.lstrip("'").startswith(FORMULA_STARTS)
