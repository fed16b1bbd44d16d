"""XLS and XLSB. xlrd knows the formats and errors of XLS; calamine reads the values of the rest."""

import io
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from functools import partial
from typing import Any

import python_calamine as calamine
import xlrd

from portal.tabular.books import values
from portal.tabular.books.values import Cells, Locked, Merged, Tab


def tabs(path: str) -> list[Tab]:
    try:
        return _xls_tabs(xlrd.open_workbook(path, io.StringIO(), formatting_info=True))
    except Exception:  # it raises errors of any kind for what it does not know
        return _plain_tabs(path)


def _xls_tabs(book: Any) -> list[Tab]:
    codes = {key: found.format_str or "y-m-d" for key, found in book.format_map.items()}
    formats = {
        style: values.number_format(codes.get(xf.format_key, ""), from_1904=bool(book.datemode))
        for style, xf in enumerate(book.xf_list)
    }

    def value(cell: Any) -> Any:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return formats.get(cell.xf_index, values.number)(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return values.error(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[Cells]:
        return _filled([value(cell) for cell in row] for row in sheet.get_rows())

    return [
        Tab(
            sheet.name,
            not sheet.visibility,
            partial(rows, sheet),
            [Merged(top + 1, left, low, end - 1) for top, low, left, end in sheet.merged_cells],
        )
        for sheet in book.sheets()
    ]


def _plain_tabs(path: str) -> list[Tab]:
    try:
        book = calamine.CalamineWorkbook.from_path(path)
    except calamine.PasswordError:
        raise Locked from None

    def rows(name: str) -> Iterator[Cells]:
        found = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return _filled([_plain_value(value) for value in row] for row in found)

    return [
        Tab(
            sheet.name,
            sheet.visible == calamine.SheetVisibleEnum.Visible,
            partial(rows, sheet.name),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _plain_value(value: Any) -> Any:
    if isinstance(value, float):
        return values.number(value)
    if isinstance(value, timedelta):
        return values.duration(value / timedelta(days=1))
    return value.isoformat() if isinstance(value, date | time) else value


def _filled(rows: Iterable[list[Any]]) -> Iterator[Cells]:
    for line, row in enumerate(rows, start=1):
        while row and row[-1] == "":
            row.pop()
        if row:
            yield line, row
