"""Prints one sheet of a workbook as lines of JSON. Run as a program of its own.

calamine lays a sheet out as a full rectangle, so two cells in far corners ask for gigabytes, and it
ends the process when it gets none. Here that is only this process, under a limit.

usage: workbook_reader.py FILE MOST_BYTES SHEET < HEADINGS.json
"""

import contextlib
import itertools
import json
import sys
from collections.abc import Iterable
from datetime import date, time, timedelta
from typing import Any

UNREADABLE, LOCKED = 3, 4


def to_json(value: Any) -> Any:
    if isinstance(value, float):
        # A spreadsheet shows 15 digits; what lies beyond is noise from its arithmetic.
        return float(f"{value:.15g}") if value % 1 else int(value) if abs(value) < 1e15 else value
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value) if isinstance(value, timedelta) else value


def choose_sheet(sheets: Iterable[Any], headings: set[str]) -> Any:
    """The first sheet that has one of the headings near its top, else the first that is filled."""
    first = None
    for sheet in (sheet for sheet in sheets if sheet.end):
        top = (str(value) for row in itertools.islice(sheet.iter_rows(), 30) for value in row)
        if not headings.isdisjoint("".join(filter(str.isalnum, text.casefold())) for text in top):
            return sheet
        first = first or sheet
    return first


def main(path: str, most_bytes: str, wanted: str) -> int:
    import python_calamine as calamine

    with contextlib.suppress(ImportError, ValueError, OSError):  # not on every system
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(most_bytes), int(most_bytes)))
    try:
        book = calamine.CalamineWorkbook.from_path(path)
        sheets = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and (sheet.visible == calamine.SheetVisibleEnum.Visible or sheet.name == wanted)
        ]
        opened = (book.get_sheet_by_name(name) for name in sheets if wanted in ("", name))
        sheet = choose_sheet(opened, set(json.load(sys.stdin)))
    except calamine.PasswordError:
        return LOCKED
    except calamine.CalamineError as error:
        return 1 if "limit" in str(error) else UNREADABLE
    end = sheet.end if sheet else None
    about = {"sheets": sheets, "name": sheet and sheet.name, "end": end}
    print(json.dumps(about | {"place": sheet and book.sheet_names.index(sheet.name)}))
    if sheet and end:
        for row in sheet.iter_rows():
            print(json.dumps([""] * (end[1] + 1 - len(row)) + [to_json(value) for value in row]))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
