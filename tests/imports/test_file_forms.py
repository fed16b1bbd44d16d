"""A file as people really save it gives the clean file's result, or says why it cannot."""

import io
import json
import os
import struct
import subprocess
import sys
import zipfile
from datetime import date

import pytest
import xlsxwriter

from portal.core.errors import Invalid
from portal.imports import importer
from portal.imports.schemas import Options
from portal.records import adoption
from portal.tabular import cells, encodings
from tests.support.commands import STEWARD, environment
from tests.support.factories import OPERATOR
from tests.support.shop import sql
from tests.support.workbooks import compound_file

HEAD = ["code", "name", "price", "sold", "since"]
ROWS = [
    ["007", "Müller’s Crème", "9.99", "yes", "2026-04-03"],
    ["008", 'Two\nlines, "quoted"; too', "1234.56", "no", "2026-12-31"],
]
EXPECTED = [dict(zip(HEAD, [*row[:3], row[3] == "yes", row[4]], strict=True)) for row in ROWS]


def having(**columns):
    rows = [list(row) for row in ROWS]
    for name, spelled in columns.items():
        for row, cell in zip(rows, spelled, strict=True):
            row[HEAD.index(name)] = cell
    return [HEAD, *rows]


def text(rows=(HEAD, *ROWS), delimiter=",", end="\n", pad=""):
    def cell(value):
        is_plain = not set(value) & {delimiter, '"', "\n"}
        return pad + (value if is_plain else '"' + value.replace('"', '""') + '"') + pad

    return "".join(delimiter.join(map(cell, row)) + end for row in rows)


def xlsx(rows=(HEAD, *ROWS), at=(0, 0), before=()):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd.mm.yyyy"}) as book:
        for name in before:
            book.add_worksheet(name).write(0, 0, "Exported today")
        sheet = book.add_worksheet("Goods")
        for line, row in enumerate(rows):
            for place, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(at[0] + line, at[1] + place, cell[0], None, cell[1])
                else:
                    sheet.write(at[0] + line, at[1] + place, cell)
    return file.getvalue()


def archive(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as made:
        for name, content in members.items():
            made.writestr(name, content)
    return file.getvalue()


def ods(rows=(HEAD, *ROWS), repeated=1):
    def cell(value):
        lines = "".join(f"<text:p>{line}</text:p>" for line in value.split("\n"))
        return f'<table:table-cell office:value-type="string">{lines}</table:table-cell>'

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeated}">{"".join(map(cell, row))}'
        "</table:table-row>"
        for row in rows
    )
    content = f'<office:document-content><table:table table:name="A">{body}</table:table>'
    return archive(
        mimetype="application/vnd.oasis.opendocument.spreadsheet",
        **{"content.xml": content + "</office:document-content>", "META-INF/manifest.xml": "<a/>"},
    )


def xls(rows=(HEAD, *ROWS)):
    """The smallest Excel 97 workbook: text cells, in one stream of a compound file."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(part):
        return record(0x809, struct.pack("<HH12x", 0x600, part))

    def front(offset):
        return begin(5) + record(0x85, struct.pack("<IHBB1s", offset, 0, 1, 0, b"A")) + record(10)

    labels = b"".join(
        record(0x204, struct.pack("<4HB", line, place, 0, len(cell), 1) + cell.encode("utf-16-le"))
        for line, row in enumerate(rows)
        for place, cell in enumerate(row)
    )
    stream = (front(len(front(0))) + begin(16) + labels + record(10)).ljust(4096, b"\0")
    return compound_file(stream)


def objects(rows=(HEAD, *ROWS), **options):
    return json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]], **options)


TITLED = [["Price list 2026"], [], ["Name:", "Jo"], [], HEAD, ROWS[0], [], [""] * 5, ROWS[1], []]
SPELLINGS = {
    "decimal comma": having(price=["9,99", "1234,56"]),
    "German thousands": having(price=["9,99", "1.234,56"]),
    "English thousands": having(price=["9.99", "1,234.56"]),
    "Swiss and French thousands": having(price=["9,99", "1\u202f234,56"]),
    "currency": having(price=["€ 9,99", "1.234,56 EUR"]),
    "dollars": having(price=["$9.99", "$1,234.56"]),
    "German truths": having(sold=["Ja", "NEIN"]),
    "spreadsheet truths": having(sold=["WAHR", "FALSE"]),
    "short truths": having(sold=["x", "0"]),
    "dotted dates": having(since=["3.4.26", "31.12.2026"]),
    "British dates": having(since=["03/04/2026", "31/12/2026"]),
    "American dates": having(since=["4/3/2026", "12/31/2026 12:00 AM"]),
    "worded dates": having(since=["April 3rd, 2026", "31. Dez. 2026"]),
    "padded cells": [[f" {cell}\xa0" for cell in row] for row in having()],
    "other headings": [["CODE", " Name ", "Price ($)", "sold?", "SINCE:"], *ROWS],
}
FORMS = {
    "clean": text(),
    **{
        f"encoded as {codec}": text().encode(codec)
        for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman")
    },
    "semicolons": text(delimiter=";"),
    "tabs": text(delimiter="\t"),
    "sep line": "sep=;\r\n" + text(delimiter=";"),
    "Windows line ends": text().replace("\n", "\r\n"),
    "Mac line ends": text().replace("\n", "\r"),
    "no last line end": text().rstrip(),
    "title and empty rows": text(TITLED, ";"),
    "padding around quotes": text(pad="  "),
    "a row of totals": text([HEAD, *ROWS, ["Total", "", "1244.55", "", ""]]),
    "trailing delimiters": text(end=",,\n"),
    "zeros kept by formula": text().replace("007", '="007"'),
    **{f"csv, {name}": text(rows, ";") for name, rows in SPELLINGS.items()},
    **{f"json, {name}": objects(rows) for name, rows in SPELLINGS.items()},
    "json": objects(indent=2),
    "json, typed": objects(having(price=[9.99, 1234.56], sold=[True, False])),
    "json, UTF-16": objects(ensure_ascii=False).encode("utf-16"),
    "json, byte-order mark": objects(ensure_ascii=False).encode("utf-8-sig"),
    "xlsx": xlsx(),
    "xlsx, typed": xlsx(
        having(
            price=[9.99, ("=1234+0.56", 1234 + 0.56)],
            sold=[True, False],
            since=[date(2026, 4, 3), 46387],
        )
    ),
    "xlsx, off the corner, below a title, after a cover sheet": xlsx(TITLED, (2, 1), ["Cover"]),
    **{
        f"xlsx, {name}": xlsx(SPELLINGS[name])
        for name in ("currency", "American dates", "padded cells")
    },
    "ods": ods(),
    "xls": xls(),
}


@pytest.fixture
def read(tmp_path):
    sql(
        "CREATE TABLE goods (code TEXT PRIMARY KEY, name TEXT, "
        "price DECIMAL(9,3), sold BOOLEAN, since DATE)"
    )
    adoption.adopt(None, actor=OPERATOR)

    def preview(content, **options):
        path = tmp_path / "goods"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            with importer.plan_import("goods", path, Options(**options), actor=OPERATOR) as plan:
                report = plan.report
        except Invalid as refusal:
            return str(refusal)
        if report.errors:
            return "{line} {column} {value}: {cause}".format(**report.errors[0])
        return [
            each["new"] | {"price": each["new"]["price"].rstrip("0")} for each in report.differences
        ]

    return preview


def test_each_form_gives_the_clean_files_result(read):
    found = {name: read(content) for name, content in FORMS.items()}
    assert {name: result for name, result in found.items() if result != EXPECTED} == {}


def test_open_numbers_and_open_dates_are_asked_about_together(read):
    asked = read(text(having(price=["5", "1,200"], since=["03/04/2026", "05/05/2026"])))
    assert all(each in asked for each in ("can mean 1200 or 1.2,", "--decimal", "--dates"))


@pytest.mark.parametrize("save", [text, objects, xlsx])
def test_an_ambiguous_column_names_the_cause_and_the_option_that_settles_it(save, read):
    numbers = save(having(price=["5", "1,234"]))
    assert "can mean 1234 or 1.234" in read(numbers)
    assert "--decimal" in read(numbers)
    assert read(numbers, decimal="comma")[1]["price"] == "1.234"
    assert read(numbers, decimal="point")[1]["price"] == "1234."
    assert read(save(having(price=["0,5", "1,234"])))[1]["price"] == "1.234"

    dates = save(having(since=["03/04/2026", "05/05/2026"]))
    assert "can mean 2026-04-03 or 2026-03-04" in read(dates)
    assert "--dates" in read(dates)
    assert read(dates, dates="month-first")[0]["since"] == "2026-03-04"


def test_nothing_is_misread_in_silence(read):
    causes = {
        text(having(price=["9.99", "1,5"])): "written in another way than “9.99”",
        text(having(since=["31/12/2026", "12/31/2026"])): "written in another way",
        text(having(price=["9.9999", "1"])): "at most 3 decimals",
        text(having(price=["12,34,5", "1"])): "Enter a number",
        text(having(price=["5 kg", "1"])): "Enter a number",
        text(having(sold=["maybe", "no"])): "2 sold maybe: Enter yes or no",
        text(having(since=["2026-02-30", ""])): "Enter a date",
        text(having(since=["2026-02-03 10:00", ""])): "Enter a date",
        text(having(code=["007", "007"])): "3 code 007: Line 2 has this too",
        text().replace("Cr", "\0"): "2 name Müller’s ?ème: The text contains",
        text().replace("9.99", "9,99"): "6 cells under 5 headings",
        text()[:-12]: "4 cells under 5 headings",
        text().replace('too"', "too"): "Line 3 has a quotation mark",
        text().encode() + "9,Käse,1,no,\n".encode("cp1252"): "is UTF-8, but line 5 is not",
        text([[*HEAD, "Name"], [*ROWS[0], "x"]]).replace("name", "NAME"): "appears twice",
        xlsx(having(price=[("=1/0", "#DIV/0!"), 1])): "2 price #DIV/0!: The cell shows an error",
        xlsx(having(code=[1.2345678901234567e19, "8"])): "cut this number short",
        xlsx()[:-200]: "damaged",
        archive(**{"word/document.xml": "<a/>"}): "no workbook",
        objects()[:-1]: "closing bracket is missing",
        objects() + "[]": "one JSON array",
        '[{"code": "1", "code": "2"}]': "same name twice",
        "<html><table></table></html>": "web page",
        b"\x89PNG\r\n\x1a\n" + bytes(40): "no text file",
    }
    found = {cause: read(content) for content, cause in causes.items()}
    assert {cause: result for cause, result in found.items() if cause not in result} == {}


@pytest.mark.once
@pytest.mark.parametrize(
    ("codec", "words"),
    [
        ("cp1252", "Müller"),
        ("cp1252", "ä"),
        ("cp1252", "Café 5 € Größe ÄPFEL à Smørrebrød São"),
        ("mac_roman", "Müller"),
        ("mac_roman", "Käse Café"),
        ("cp1250", "Łódź żółty Dvořák"),
        ("cp1251", "Молоко хлеб"),
        ("cp850", "Müller Käse Größe"),
    ],
)
def test_a_code_page_is_told_by_its_words(codec, words, tmp_path):
    (path := tmp_path / "goods.csv").write_bytes(f"name\n{words}\n".encode(codec))
    assert encodings.detect(path) == codec


def test_a_two_byte_code_page_is_refused_rather_than_misread(tmp_path):
    for word in ("绿茶", "牛奶", "米"):
        (path := tmp_path / "goods.csv").write_bytes(f"name\n{word}\n".encode("gbk"))
        with pytest.raises(Invalid, match=f"not clear.*{word}"):
            encodings.detect(path)


def test_signs_and_brackets_make_a_number_negative():
    for cell in ("-1.5", "−1.5", "(1.5)", "1.5-", "-$1.5", "$-1.5"):
        assert cells.number_readings(cell) == {".": "-1.5"}


def write_large(path, head, piece, times):
    with path.open("wb") as file:
        file.write(head)
        file.writelines(piece for _time in range(times))


def write_bomb(path, piece, times):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as made,
        made.open("xl/worksheets/sheet1.xml", "w") as member,
    ):
        for _time in range(times):
            member.write(piece)


TOO_MUCH = {
    "larger than 200 MB": lambda path: (path.touch(), os.truncate(path, 201 * 2**20)),
    "more than 1,000,000 rows": lambda path: write_large(path, b"name\n", b"a\n" * 1000, 1001),
    "longer than 4,000,000": lambda path: write_large(path, b"name\n", b"a," * 2**19, 20),
    "unpacks to more than 200 MB": lambda path: write_bomb(path, bytes(2**20), 201),
    "spans too many cells": lambda path: path.write_bytes(ods([["a" * 9000]], repeated=30_000)),
}
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)
"""


@pytest.mark.once
@pytest.mark.skipif(sys.platform != "linux", reason="Memory is limited and counted as on Linux.")
@pytest.mark.parametrize("cause", TOO_MUCH)
def test_a_file_past_a_limit_is_refused_in_little_memory(cause, tmp_path):
    TOO_MUCH[cause](path := tmp_path / "goods")
    ended = subprocess.run(
        [sys.executable, "-c", PEAK, STEWARD, "import", "product", path],
        env=os.environ | environment(),
        capture_output=True,
        text=True,
    )
    assert cause in ended.stderr
    assert int(ended.stdout) < 300
