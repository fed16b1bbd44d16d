"""JSON in the shapes that programs write."""

import json

import pytest

from portal.core.errors import Invalid
from portal.tabular import json_files
from portal.tabular.sheet import ABSENT
from tests.support.workbooks import cells_of

pytestmark = pytest.mark.once

RECORDS = [{"code": "A1", "tags": ["a", {"b": None}]}, {"code": "A2", "qty": 12345.5}]
SHAPES = (
    json.dumps(RECORDS),
    "\n".join(map(json.dumps, RECORDS)) + "\n\n",
    json.dumps({"count": 1234567, "links": [{"a": 1}], "records": RECORDS, "next": None}, indent=2),
    json.dumps({"fields": ["code"], "result": {"items": RECORDS}}),
)


@pytest.mark.parametrize("piece", [3, json_files.PIECE])
def test_each_shape_gives_the_same_rows(piece, read, monkeypatch):
    monkeypatch.setattr(json_files, "PIECE", piece)
    for text in SHAPES:
        sheet = read(text)
        assert sheet.columns == ["code", "tags", "qty"]
        assert cells_of(sheet) == [["A1", ["a", {"b": None}], ABSENT], ["A2", ABSENT, "12345.5"]]


def test_of_several_lists_the_expected_or_the_chosen_one_is_read(read):
    text = json.dumps({"goods": RECORDS, "shops": [{"town": "Ulm"}]})
    assert read(text).sheets == ["goods", "shops"]
    assert read(text, expected=["town"]).columns == read(text, sheet="shops").columns == ["town"]
    one = json.dumps({"code": "A1", "name": "Tea", "sizes": [{"g": 5}]})
    assert read(one, expected=["code", "name"]).columns == ["code", "name", "sizes"]
    assert read('{"code": "A1", "sizes": []}').count == 1
    assert read('{"count": 0, "records": []}').count == 0


def test_a_point_becomes_two_columns_with_every_digit(read):
    sheet = read(
        """{"type": "FeatureCollection", "features": [
        {"type": "Feature", "id": 7, "properties": {"name": "Mill"},
         "geometry": {"type": "Point", "coordinates": [14.40000000000000000010, -50.10]}},
        {"type": "Feature", "properties": null, "geometry": {"type": "Polygon"}}]}"""
    )
    assert sheet.columns == ["id", "name", "latitude", "longitude", "geometry"]
    point, area = cells_of(sheet)
    assert point[:4] == ["7", "Mill", "-50.10", "14.40000000000000000010"]
    assert area[4] == {"type": "Polygon"}


def test_what_cannot_be_read_is_refused_with_the_cause(read):
    causes = {
        "Object 2 is longer than 4,000,000": '[{}, {"a": "' + "x" * 4_600_000 + '"}]',
        "Object 1 is nested more than 100": '[{"a": ' + "[" * 150 + "]" * 150 + "}]",
        "Object 2 is nested more than 100": '{"a": 1}\n{"a": ' + "[" * 9000 + "]" * 9000 + "}",
        "not valid JSON at object 2": '{"a": 1}\n{"a": }\n{"a": 3}',
        "one object in each line": '{"a": 1}\n[2]',
        "in EPSG:3857, not latitude": '{"crs": {"properties": {"name": "EPSG:3857"}}}',
    }
    for cause, text in causes.items():
        with pytest.raises(Invalid, match=cause):
            read(text)
