"""What an export holds, cell by cell."""

import codecs
import io
import json
from datetime import datetime, time

import openpyxl
import pytest

from portal.access import rights
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import Level
from portal.records import made_tables
from tests.support.commands import steward
from tests.support.factories import OPERATOR


def make(name, fields, rows):
    made_tables.create(name, None, fields, actor=OPERATOR, rows=rows)


def export(target, file_format="csv"):
    return steward("export", target, "--format", file_format).stdout_bytes


def sheet(content):
    return [row[1:] for row in openpyxl.load_workbook(io.BytesIO(content)).active.values][1:]


def test_dates_are_date_cells_where_a_workbook_holds_them_exactly(run):
    types = (FieldType.DATE, FieldType.DATETIME, FieldType.TIME)
    exact = [
        ["2030-12-31", "2030-12-31T23:59:59", "18:30:01"],
        ["1900-03-01", "9999-12-31T00:00:00", "00:00:00"],
    ]
    inexact = ("1900-02-28", "2030-12-31T23:59:59.000001", "18:30:01.000001")
    make("days", {f"a_{t.value}": FieldSettings(type=t) for t in types}, [*exact, inexact])
    assert sheet(exported := export("days", "xlsx")) == [
        *((*map(datetime.fromisoformat, row[:2]), time.fromisoformat(row[2])) for row in exact),
        inexact,
    ]
    assert run(exported, target="days").stdout == "0 new, 0 changed, 3 unchanged\n"


@pytest.mark.parametrize(
    ("mark", "stored", "written"),
    [
        (None, ["-23.072"], ["-23.072"]),
        (".", ["-23.072"], ["-23.072"]),
        (",", ["-23.072", "1.5"], ["-23.072", "1.5"]),
        (",", ["-23.072", "15"], ["-23.0720", "15"]),
    ],
)
def test_a_decimal_is_exported_as_stored_unless_it_would_be_misread(mark, stored, written, run):
    make("places", {"x": FieldSettings(type=FieldType.DECIMAL, decimal_mark=mark)}, zip(stored))
    assert [line.split(",")[1] for line in export("places").decode().split()[1:]] == written
    for file_format in ("csv", "xlsx", "json"):
        result = run(export("places", file_format), target="places")
        assert result.stdout == f"0 new, 0 changed, {len(stored)} unchanged\n", result.stderr


def test_no_digit_is_lost(run):
    fields = {
        "whole": FieldSettings(type=FieldType.INTEGER),
        "part": FieldSettings(type=FieldType.DECIMAL, many_digits=True),
    }
    rows = [(2**63 - 1, "-52.5200065612792969"), (10**15 - 1, "-123.456789012345")]
    make("digits", fields, rows)
    assert sheet(export("digits", "xlsx")) == [
        (str(2**63 - 1), rows[0][1]),
        (10**15 - 1, -123.456789012345),
    ]
    assert [(r["whole"], r["part"]) for r in json.loads(export("digits", "json"))] == rows
    assert run(export("digits", "xlsx"), target="digits").stdout.endswith(" 2 unchanged\n")


def test_a_csv_gets_a_byte_order_mark_on_request(product, admin, web, api):
    ada, program = web(admin), api(admin)
    assert b"bom=1" in ada.get("/product/").data
    marked = [
        steward("export", "product", "--bom").stdout_bytes,
        ada.get("/product/?export=csv&bom=1").data,
        program.get("/targets/product/export?bom=true").data,
    ]
    assert marked == [codecs.BOM_UTF8 + export("product")] * 3
    assert program.get("/targets/product/export?bom=true&format=json").data.startswith(b"[")


def test_a_reference_is_written_by_its_field_for_those_who_may_see_it(run, editor, web, api):
    code = FieldSettings(type=FieldType.TEXT, unique=True)
    make("lands", {"code": code}, [["2"], ["NA"], [None]])
    land = FieldSettings(type=FieldType.REFERENCE, target="lands", by="code")
    make("towns", {"land": land}, [[1], [2], [3], [None]])
    rights.grant(editor, "towns", Level.EDITOR, actor=OPERATOR)
    assert export("towns").split()[1:] == [b"1,2", b"2,NA", b"3,#3", b"4,"]
    hidden = api(editor).get("/targets/towns/export").data
    assert hidden.split()[1:] == [b"1,#1", b"2,#2", b"3,#3", b"4,"]
    for content, options in ((export("towns"), []), (hidden, []), (hidden, ["--as", "edda"])):
        assert run(content, *options, target="towns").stdout == "0 new, 0 changed, 4 unchanged\n"

    rights.grant(editor, "lands", Level.VIEWER, actor=OPERATOR)
    assert api(editor).get("/targets/towns/export").data == export("towns")
    assert web(editor).get("/data/towns/?export=csv").data == export("towns")
