"""A workbook's cells are read as its sheet shows them."""

import io
import struct
import zipfile
from datetime import date, datetime, time

import pytest

from portal.core.errors import Invalid
from portal.core.parsers import Digits
from portal.tabular import limits
from portal.tabular.cells import ErrorCell
from portal.tabular.sheet import CutShort, Percent
from tests.support.workbooks import add_sheet, cells_of, compound_file, with_replaced, workbook

pytestmark = pytest.mark.once

SHEET = "xl/worksheets/sheet1.xml"
LIST = [["code", "name", "qty"], ["A1", "Tea", 7], ["A2", "Oats", 3]]
VALUES = [
    ((0.07, "0%"), Percent("7%")),
    ((0.1955, "0.0%"), Percent("19.55%")),
    ((19, '0"%"'), Digits("19")),
    ((1067, "00000"), "01067"),
    ((1067, '"D-"00000'), "D-01067"),
    ((21340012, "00000\\-0000"), "02134-0012"),
    ((12.5, '#,##0.00 "days"'), Digits("12.5")),
    ((3, "[Red]0;[$-409]0"), Digits("3")),
    (2019, Digits("2019")),
    (0.1 + 0.7, Digits("0.8")),
    (-55.78219985961914, Digits("-55.78219985961914")),
    (1234567890123456, Digits("1234567890123456")),
    (1234567890123450, CutShort("1.23456789012345e+15")),
    ((date(2021, 5, 17), "dd.mm.yyyy"), "2021-05-17"),
    ((datetime.fromisoformat("2021-05-17T00:00"), "d/m/yy h:mm"), "2021-05-17T00:00:00"),
    ((time(9, 30), "h:mm"), "09:30:00"),
    ((1.5, "[h]:mm"), "36:00:00"),
    ("  two\r\nlines _x0041_ ", "  two\r\nlines _x0041_ "),
    (False, False),
]


def typed(cells):
    return [(type(cell), cell) for cell in cells]


@pytest.mark.parametrize("options", [{}, {"date_1904": True, "constant_memory": True}])
def test_cells_know_their_format(options, read):
    rows = [["name", "value"], *(["x", written] for written, _meant in VALUES)]
    sheet = read(workbook(lambda book: add_sheet(book, rows), **options))
    assert typed(row[1] for row in cells_of(sheet)) == typed(meant for _written, meant in VALUES)


def test_errors_belong_to_their_sheet_although_a_chart_comes_first(read):
    def fill(book):
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=List!$C$2:$C$3"})
        book.add_chartsheet().set_chart(chart)
        add_sheet(book, LIST, "List").write_formula("C3", "=1/0", None, "#DIV/0!")
        add_sheet(book, LIST, "Other").write_formula("C2", "=NA()", None, "#N/A")

    assert [row[2] for row in cells_of(read(workbook(fill)))] == ["7", ErrorCell("#DIV/0!")]


def test_the_sheet_is_the_one_with_most_headings_or_else_the_first_table(read):
    def fill(book):
        add_sheet(book, [["Stock list"], ["Name", "Jo"], ["Date", "May"], ["Pages", 2]], "Cover")
        add_sheet(book, LIST, "Hidden").hide()
        add_sheet(book, LIST, "List")
        add_sheet(book, [["Name", "Référence"], ["Thé", "A1"]], "Liste")

    content = workbook(fill)
    assert read(content).sheet == "List"
    sheet = read(content, expected=["name", "reference"])
    assert (sheet.sheet, sheet.sheets) == ("Liste", ["Cover", "List", "Liste"])
    assert read(content, sheet="Hidden").sheet == "Hidden"


def test_merged_cells_fill_their_rows_and_join_two_rows_of_headings(read):
    def fill(book):
        sheet = book.add_worksheet()
        for cells, text in {
            "B1:E1": "List",
            "B2:B3": "shelf",
            "D2:E2": "Price",
            "B4:B5": "A",
        }.items():
            sheet.merge_range(cells, text)
        sheet.write("C2", "name")
        sheet.write_row("D3", ["net", "gross"])
        sheet.write_row("C4", ["Tea", 10, 12])
        sheet.write_row("C5", ["Oats", 5, 6])

    sheet = read(workbook(fill))
    assert sheet.columns == ["shelf", "name", "Price net", "Price gross"]
    assert list(sheet.rows()) == [(4, ["A", "Tea", "10", "12"]), (5, ["A", "Oats", "5", "6"])]
    assert read(workbook(fill), expected=["name", "net", "gross"]).columns[2:] == ["net", "gross"]


def test_a_heading_merged_across_does_not_take_the_first_record(read):
    def fill(book):
        add_sheet(book, [["code"], ["A1", "Jo", "Ray"], ["A2", "Al", "Day"]]).merge_range(
            "B1:C1", "name"
        )

    sheet = read(workbook(fill))
    assert (sheet.columns, sheet.count) == (["code", "name", ""], 2)


def test_a_stray_cell_in_the_far_corner_is_pointed_out(read):
    sheet = read(workbook(lambda book: add_sheet(book, LIST).write("XFD1048576", "x")))
    assert (sheet.columns, sheet.count) == (LIST[0], 2)
    assert sheet.left_out == [(1048576, "footnote", "x")]


def test_rows_that_have_only_borders_count_towards_no_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 10)
    monkeypatch.setattr(limits, "LARGEST_FILE", 100_000)
    monkeypatch.setattr(limits, "check_size", lambda size: None)
    blank = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (n, n) for n in range(4, 9000))
    content = workbook(lambda book: add_sheet(book, LIST))
    assert read(with_replaced(content, SHEET, b"</sheetData>", blank + b"</sheetData>")).count == 2


def test_entities_are_refused(read):
    content = workbook(lambda book: add_sheet(book, LIST))
    declared = b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'
    with pytest.raises(Invalid, match="damaged"):
        read(with_replaced(content, SHEET, b"<worksheet", declared))


def test_ods_has_the_same_kinds_of_cells(read):
    def cell(shown, attributes='office:value-type="string"'):
        return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"

    rows = [
        cell("shelf") + cell("a") + cell("b"),
        cell('<text:s text:c="2"/>A', 'table:number-rows-spanned="2"')
        + cell("19 %", 'office:value-type="percentage" office:value="0.19"')
        + cell("01067", 'office:value-type="float" office:value="1067"'),
        "<table:covered-table-cell/>"
        + cell("#DIV/0!", 'office:value-type="string" calcext:value-type="error"')
        + cell("17.5.21", 'office:value-type="date" office:date-value="2021-05-17"'),
    ]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<a/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{body}</table:table>')
    first, second = cells_of(read(file.getvalue()))
    assert typed(first) == typed(["  A", Percent("19%"), "01067"])
    assert second == ["  A", ErrorCell("#DIV/0!"), "2021-05-17"]


def test_xls_has_the_same_kinds_of_cells(read):
    def record(kind, layout="", *values):
        return struct.pack(f"<HH{layout}", kind, struct.calcsize(f"<{layout}"), *values)

    def label(line, place, letter):
        return record(0x204, "4HB1s", line, place, 0, 1, 0, letter)

    def front(offset):
        styles = (record(0xE0, "3H14x", 0, key, 0) for key in (0, 9, 164))
        return b"".join(
            [
                record(0x809, "4H8x", 0x600, 5, 0, 0),
                record(0x41E, "HHB5s", 164, 5, 0, b"00000"),
                *styles,
                record(0x85, "IHBB1s", offset, 0, 1, 0, b"A"),
                record(10),
            ]
        )

    sheet = [
        record(0x809, "4H8x", 0x600, 16, 0, 0),
        *(label(0, place, letter) for place, letter in enumerate((b"a", b"b", b"c"))),
        label(1, 0, b"A"),
        record(0x203, "3Hd", 1, 1, 1, 0.19),
        record(0x203, "3Hd", 1, 2, 2, 1067),
        record(0x205, "3HBB", 2, 1, 0, 7, 1),
        record(0xE5, "5H", 1, 1, 2, 0, 0),
        record(10),
    ]
    stream = (front(len(front(0))) + b"".join(sheet)).ljust(4096, b"\0")
    first, second = cells_of(read(compound_file(stream)))
    assert typed(first) == typed(["A", Percent("19%"), "01067"])
    assert second == ["A", ErrorCell("#DIV/0!"), ""]
