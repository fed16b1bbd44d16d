"""Headings, totals and footnotes are told from records, and cells stay as they are."""

import random

import pytest

from tests.support.workbooks import add_sheet, cells_of, workbook

pytestmark = pytest.mark.once

TOP = "code,name,qty\nA1,Tea,2\nA2,Oats,3\n"
LEFT_OUT = {
    "name,qty\nTea,2\nOats,3\nYhteensä,5": ["total"],
    "name,qty\nTea,2\nOats,3\n合計:,5": ["total"],
    "name,qty\nTea,1\nOats,2\n,3": ["total"],
    "name;price\nTea;1.200,50\nOats;3,20\nAlles;1.203,70 €": ["total"],
    "name,qty\nTea,12\nOats,30\nRye,7\nAll goods,49": ["total"],
    "name,qty,price\nTea,2,1.10\nOats,3,2.20\n,5,3.30": ["total"],
    TOP + "Total,all,5": ["total"],
    TOP + "Total,,6": ["total"],
    TOP + "Lot,,5\nPrices exclude VAT,,\n\nJo": ["total", "footnote", "footnote"],
    TOP + "Subtotal,,5\nVAT,,1\nTotal,,6": ["total"] * 3,
    TOP + "* while stocks last,,": ["footnote"],
    TOP + "\nSource: our own count": ["footnote"],
    TOP + "Prices do not include VAT,,": ["footnote"],
}
RECORDS = (
    "id,name\n1,Tea\n2,Oats\n3,Rye",
    "id,qty\n1,5\n2,7\n3,12",
    "id,name,note\n1,Tea,a\n2,Oats,b\n3,Rye,",
    "name,qty\nShell,2\nEsso,3\nTotal,9",
    "name,qty\nTea,0\nOats,0\nRye,0",
    "name,qty\nTea,5\nOats,5",
    "name,qty\nTea,2\nOats,3\nRye bread,",
    "name,qty\nTea,2\nOats,\nSalt,4\nA very long loaf of rye,",
    "name\nTea\nOats\nTotal\n* and more",
    TOP + "A3,,",
)


def test_totals_and_footnotes_are_pointed_out_and_can_be_kept(read):
    found = {text: [row.kind for row in read(text).left_out] for text in LEFT_OUT}
    assert found == LEFT_OUT
    for text, kinds in LEFT_OUT.items():
        sheet, whole = read(text), read(text, keep_totals=True)
        assert sheet.count == len(cells_of(sheet)) == whole.count - len(kinds)
        assert all(f"Line {row.line} looks like" in " ".join(sheet.notes) for row in sheet.left_out)
        assert "--keep-totals" in sheet.notes[-1]


def test_last_records_stay(read):
    assert [text for text in RECORDS if read(text).count != text.count("\n")] == []


def test_a_sum_that_may_be_chance_is_kept_and_pointed_out(read):
    sheet = read("name,qty\nTea,2\nOats,3\nRye,5")
    assert sheet.count == 3
    assert "Line 4 is the sum of the rows above it" in sheet.notes[0]


def test_the_total_of_a_long_list_is_found(read):
    numbers = random.Random(1).choices(range(-50, 900), k=2500)
    rows = "".join(f"{place},item {place},{number}\n" for place, number in enumerate(numbers))
    assert read(f"id,name,qty\n{rows},,{sum(numbers)}").count == 2500
    assert read(f"id,name,qty\n{rows},,{sum(numbers) + 1}").count == 2501


def test_missing_headings_are_noticed(read):
    for text in (
        "A1,Tea,2\nA2,Oats,3",
        "Jo,jo@example.org\nAl,al@example.org",
        "Tea,2019\nRye,2020",
    ):
        assert read(text).lacks_headings
        assert "--no-header" in read(text).notes[0]
        assert cells_of(read(text, no_header=True)) == [row.split(",") for row in text.split("\n")]
    for text in (TOP, "country,2019,2020\nPeru,5,6", "name,1,qty\nTea,2,3"):
        assert not read(text).lacks_headings


def test_headings_with_gaps_are_no_title(read):
    assert read(",,name\n1,2,Tea\n3,5,Oats").columns == ["", "", "name"]
    assert read(",,name\na,b,Tea\nc,d,Oats").columns == ["", "", "name"]
    assert read("Price list,,\n" + TOP).columns == ["code", "name", "qty"]


def test_padding_stays_unless_it_follows_every_delimiter(read):
    assert cells_of(read('a,b\n x ,  y\nz," 1\r\n2 "')) == [[" x ", "  y"], ["z", " 1\r\n2 "]]
    assert cells_of(read('a, b\nx, "y,z"')) == [["x", "y,z"]]
    assert cells_of(read('a,b\nx, "y, z"')) == [["x", "y, z"]]


@pytest.mark.parametrize(("label", "left_out"), [("Total", ["total"]), ("A3", [])])
def test_a_total_without_a_result_is_known_by_its_label(read, label, left_out):
    def fill(book):
        rows = [["code", "name", "fee"], ["A1", "Ann", 60], ["A2", "Ben", 30], [label]]
        add_sheet(book, rows).write_formula("C4", "=C2+#REF!", None, "#REF!")

    assert [row.kind for row in read(workbook(fill)).left_out] == left_out


@pytest.mark.parametrize("names", [["Ann", "Bo, Jr", "Cy"], ["Ann", "Cy", "Bo, Jr"]])
def test_a_comma_in_a_list_of_one_column_makes_no_headings(read, names):
    sheet = read("\n".join(["Name", *names]))
    assert (sheet.columns, [row for _line, row in sheet.rows()]) == (["Name"], [[n] for n in names])
