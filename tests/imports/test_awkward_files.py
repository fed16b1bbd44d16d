"""Files with covers, totals, code pages and other shapes, from the command to the stored rows."""

import json

import pytest

from portal.records import adoption
from tests.support.factories import OPERATOR, PUBLIC_DATA
from tests.support.shop import sql
from tests.support.workbooks import add_sheet, workbook

HEAD = ["code", "name", "qty"]
STORED = [("A1", "Tea", 2), ("A2", "Oats", 3)]
ROWS = "A1,Tea,2\nA2,Oats,3\n"
OBJECTS = [dict(zip(HEAD, row, strict=True)) for row in STORED]


@pytest.fixture
def stored(run):
    """Import into an empty table, and give what was said and the chosen columns."""
    sql(
        "CREATE TABLE t (code TEXT PRIMARY KEY, name TEXT, qty INTEGER, shelf TEXT, "
        "net DECIMAL(8,2), gross DECIMAL(8,2), latitude DECIMAL(9,6))"
    )
    adoption.adopt(None, actor=OPERATOR)

    def import_file(content, *options, columns="code, name, qty"):
        sql("DELETE FROM t")
        result = run(content, *options, target="t")
        return result.output, [tuple(row) for row in sql(f"SELECT {columns} FROM t ORDER BY code")]

    return import_file


def test_each_kind_stores_just_the_records(stored):
    def covered(book):
        add_sheet(book, [["Name", "Jo"], ["Made", "today"]])
        add_sheet(book, [HEAD, *STORED, ["Σύνολο", None, 5]])

    assert stored(workbook(covered))[1] == STORED
    assert stored("\n".join(map(json.dumps, OBJECTS)))[1] == STORED
    assert stored(json.dumps({"data": OBJECTS}))[1] == STORED
    said, rows = stored(f"code,name,qty\n{ROWS},,5\nAll prices are net,,\n")
    assert rows == STORED
    assert "Line 4 looks like a row of totals" in said
    assert "Line 5 looks like a footnote" in said


def test_options_bring_back_the_first_and_the_last_row(stored):
    said, rows = stored(ROWS)
    assert ("--no-header" in said, rows) == (True, [])
    assert stored(ROWS, "--no-header")[1] == STORED
    assert len(stored(f"code,name,qty\n{ROWS}Total,,5", "--keep-totals")[1]) == 3


def test_an_unclear_code_page_stores_nothing_until_it_is_chosen(stored):
    content = "code,name\nA1,Fındık\n".encode("cp1254")
    said, rows = stored(content)
    assert ("“Fındık” in cp1254" in said, rows) == (True, [])
    assert stored(content, "--encoding", "cp1254")[1] == [("A1", "Fındık", None)]


def test_a_workbooks_formats_merged_cells_and_errors_reach_the_table(stored):
    def fill(book):
        sheet = add_sheet(book, [HEAD, [(1067, "00000"), None, 2], [1234567890123456]])
        sheet.merge_range("B2:B3", "Tea")
        sheet.write_row("A4", ["A3", "Rye"])
        sheet.write_formula("C4", "=1/0", None, "#DIV/0!")

    said, rows = stored(workbook(fill), "--skip-invalid")
    assert rows == [("01067", "Tea", 2), ("1234567890123456", "Tea", None)]
    assert "Line 4, column 'qty', value '#DIV/0!'" in said


SAMPLES = {
    "turkish-cp1254.csv": ("name", "Yeşil çay", 4),
    "hungarian-cp1250.csv": ("name", "Szőlő", 3),
    "hebrew-cp1255.csv": ("name", "תה ירוק", 3),
    "shift-jis.csv": ("name", "緑茶", 3),
    "chart-sheet-first-other-error.xlsx": ("qty", "2", 2),
    "total-then-footnote.csv": ("qty", "2", 2),
    "cover-sheet.xlsx": ("qty", "2", 2),
    "merged-down.xlsx": ("shelf", "Drinks", 3),
    "merged-two-row-heading.xlsx": ("gross", "11.9", 1),
    "lines.jsonl": ("name", "Tea", 2),
    "wrapped.json": ("name", "Tea", 1),
    "points.geojson": ("latitude", "50.1", 1),
}
REFUSED = {
    "chart-sheet-first.xlsx": "Line 3, column 'qty'",
    "sixteen-digits.xlsx": "cut this number short",
    "no-headings.csv": "--no-header",
}


@pytest.mark.once
@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="The files are not beside this checkout.")
def test_the_sample_files(stored):
    for name, (column, first, count) in SAMPLES.items():
        said, rows = stored((PUBLIC_DATA / "failing" / name).read_bytes(), columns=column)
        assert len(rows) == count, (name, said)
        assert str(rows[0][0]).rstrip("0") == first, name
        assert (None,) not in rows, name
    for name, cause in REFUSED.items():
        said, rows = stored((PUBLIC_DATA / "failing" / name).read_bytes())
        assert (cause in said, rows) == (True, []), (name, said)
