"""What is proposed for a file's columns."""

import json

import pytest

from portal.core.errors import Invalid, NotAllowed
from portal.imports import field_names, new_table
from portal.imports.proposal import Corrections, Proposal
from portal.imports.schemas import Options
from tests.support.factories import OPERATOR, make_user
from tests.support.new_tables import as_csv

pytestmark = pytest.mark.once


@pytest.fixture
def propose(tmp_path):
    def of_columns(columns, *, corrections=None, actor=OPERATOR, **options):
        path = tmp_path / "list.csv"
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        path.write_text(as_csv(rows), encoding="utf-8", newline="")
        corrected = Corrections.of(corrections or {})
        return new_table.propose(path, Options(keep_totals=True, **options), corrected, actor=actor)

    return of_columns


@pytest.fixture
def field(propose):
    """The field that is proposed for these cells, beside a column of names."""

    def of_cells(cells, heading="Value", **options):
        names = [f"Row {number}" for number in range(len(cells))]
        return propose({"Name": names, heading: cells}, **options).fields[1]

    return of_cells


def offered(field):
    return [offer.type for offer in field.offers]


def test_names_are_made_from_headings():
    wanted = {
        "Größe (m²)": "grosse_m2",
        "": "column_2",
        "select": "select",
        'Say "hi"; --': "say_hi",
        "2024": "2024",
        "हिन्दी नाम": "हिन्दी_नाम",
        "Район": "район",
        "???": "column_8",
        "a": "a",
        "Á": "a_3",
        "a 2": "a_2",
        "xmin": "xmin_2",
        "ID": "id",
        "語" * 30: "語" * 21,
        "語" * 31: "語" * 20 + "_2",
    }
    assert field_names.from_headings(list(wanted)) == list(wanted.values())


TYPES = [
    ("1|-20|300|", "integer", []),
    ("0|1|1", "integer", ["boolean"]),
    ("1.5|-23.072|4", "decimal", []),
    ("4,49|17,5|1.200,75", "decimal", []),
    ("1,234,567|12|6,718", "integer", []),
    ("1.5e-05|0.25|1.225E+01", "decimal", []),
    ("02|3|4", "text", []),
    ("1e5|2e3|7", "text", []),
    ("4006381333931|96385074", "text", ["integer"]),
    ("2125550100|4155550199", "text", ["integer"]),
    ("1411750000|83000000", "integer", []),
    ("123 456 789|987 654 321", "text", ["integer"]),
    ("+49301234|+49405678", "text", ["integer"]),
    ("1.1|1.2|1.10", "text", ["decimal"]),
    ("$12.50|$3.00", "text", ["decimal"]),
    ("19%|7%", "text", ["integer"]),
    ("1.234|2.345", "text", ["decimal"]),
    ("NA|NULL|-", "text", []),
    ("1|2|NA|4", "text", ["integer"]),
    ("yes|No|YES", "boolean", []),
    ("J|N|", "boolean", []),
    ("NO|NE|NO", "text", ["boolean"]),
    ("x||x", "text", ["boolean"]),
    ("2030-01-31|1999-12-01", "date", []),
    ("31.01.2030|1.2.2030", "date", []),
    ("3 March 2030|4 May 2031", "date", []),
    ("01/02/2030|03/04/2030", "text", ["date"]),
    ("1.2.10|1.3.11", "text", ["date"]),
    ("2030-01-31 18:00|2030-02-01 00:00", "datetime", []),
    ("2030-01-31T18:00:00Z|2030-02-01T09:00:00Z", "datetime", []),
    ("2030-01-31T18:00:00+01:00|2030-06-01T09:00:00+02:00", "text", ["datetime"]),
    ("9:30|18:00", "time", []),
    ("3:47|4:12", "text", ["time"]),
    ("https://example.org/a|http://example.org", "url", []),
    ("https://example.org/Old Town|https://example.org/Se\x9eana", "url", []),
    ("https://exam\x9eple.org/|https://example.org/a, https://example.org/b", "text", []),
    ("https://example.org/a.png|https://example.org/b.JPG", "url", ["image"]),
    ("https://example.org/a|https://example.org/b|not a url", "text", ["url"]),
    ("ann@example.org|Bo@example.org", "email", []),
    ("ann@example.org |bo@example.org", "text", ["email"]),
    ("123e4567-e89b-42d3-a456-426614174000|", "uuid", []),
    ('{"a": 1}|[1, 2]', "json", []),
    ('{"b":1,"a":2}|[]', "text", ["json"]),
    ("one\ntwo|three", "long_text", []),
    ("|", "text", []),
    ("well|tap|well|tap|well|tap", "choice", []),
    ("well|tap|well|tap|well|Tap|Tap|well|tap", "text", ["choice"]),
    ("well|tap|well|tap|well|tap|pump|well|tap", "text", ["choice"]),
]


def test_a_type_is_proposed_only_if_no_cell_loses_anything(field):
    found = {cells: field(cells.split("|")) for cells, _type, _offers in TYPES}
    assert [(cells, f.type, offered(f)) for cells, f in found.items()] == TYPES


def test_a_heading_spares_the_next_record_a_refusal(field):
    assert field(["3", "12"], "Price").type == "decimal"
    assert field(["80331", "10115"], "PLZ").type == "text"


def test_one_late_cell_decides(field):
    assert field([*map(str, range(2500)), "007"]).type == "text"


def test_a_near_miss_is_offered_with_its_cells(field, propose):
    days = [f"2030-01-{day:02}" for day in range(1, 29)]
    days[3], days[10], days[20] = "soon", "2030-02-30", "soon"
    [offer] = field(days).offers
    assert offer.text == "All but 3 cells fit the type “Date”."
    assert [tuple(cell.values()) for cell in offer.cells] == [
        *((5, "soon"), (12, "2030-02-30"), (22, "soon"))
    ]
    chosen = propose({"Day": days}, corrections={"types": {"Day": "date"}})
    assert [error["line"] for error in chosen.errors] == [5, 12, 22]
    assert chosen.invalid == chosen.fields[0].invalid == 3


def test_an_open_notation_is_asked_for(propose):
    columns = {"Mass": ["1.234", "2.345"], "Day": ["01/02/2030", "03/04/2030"]}
    assert propose(columns).questions == ["decimal", "dates"]
    forced = propose(columns, corrections={"types": {"Day": "date"}})
    assert "(--dates)" in forced.fields[1].problem
    answered = propose(columns, decimal="comma", dates="month-first")
    assert [field.type for field in answered.fields] == ["integer", "date"]
    assert "“01/02/2030” as “2030-01-02”" in answered.fields[1].notes[0]
    assert answered.questions == []


def test_other_columns_settle_a_notation_only_if_they_agree(propose):
    columns = {"Mass": ["1,234", "2,345"], "Fee": ["4,5", "12,25"]}
    settled = propose(columns)
    assert (settled.fields[0].type, settled.inferred) == ("decimal", {"decimal": "comma"})
    assert "like “4,5” in the column Fee" in settled.fields[0].notes[0]
    assert propose(columns | {"Size": ["1.5", "2.5"]}).fields[0].type == "text"


def test_what_is_normalised_is_said(field):
    assert field(["3", "12.50"]).notes == [
        "1 cell is stored in the standard notation: “3” as “3.00”."
    ]
    assert field(["3.00", "12.50"]).notes == []


@pytest.mark.parametrize(
    "headings",
    [
        ("lat", "lng"),
        ("Breitengrad", "Längengrad"),
        ("Широта", "Долгота"),
        ("緯度", "経度"),
        ("Y", "X"),
    ],
)
def test_a_location_is_found_by_headings_and_range(propose, headings):
    north, east = headings
    found = propose({east: ["13.4050", "-122.42"], north: ["52.52001", "37.77"]})
    assert found.location == {"latitude": found.fields[1].name, "longitude": found.fields[0].name}
    beyond = propose({east: ["13.4050", "2.5"], north: ["952.4001", "37.77"]})
    assert beyond.location is None
    assert "beyond ±90" in beyond.fields[1].notes[0]


def test_one_mistyped_coordinate_does_not_cost_the_location(propose):
    found = propose({"Lat": ["52,52", "-952,4", "52,48"], "Lon": ["13,41", "120,5", "13,21"]})
    assert found.location == {"latitude": "lat", "longitude": "lon"}
    assert "1 cell goes beyond ±90: “-952,4” in line 3." in found.fields[0].notes[0]
    assert not found.invalid
    assert not any("beyond" in note for note in found.fields[1].notes)


def test_a_parcel_is_no_place(propose):
    assert propose({"Breite": ["12.5", "30"], "Länge": ["40.5", "50"]}).location is None


def test_coordinates_with_three_places_are_not_thousands(propose):
    assert propose({"lat": ["52.520", "48.137"], "lon": ["13.405", "11.575"]}).location


def test_title_and_key(propose):
    members = {"Nr": ["7", "9"], "Vorname": ["Ann", "Bo"], "Name": ["Ash", "Birch"]}
    found = propose(members)
    assert (found.title_fields, found.import_key) == (["vorname", "name"], "nr")
    assert propose({"Tag": ["001", "002", "120"], "Name": ["a", "b", "c"]}).import_key == "tag"
    assert propose({"PLZ": ["01067", "10115"], "Name": ["a", "b"]}).import_key is None
    assert propose(members, no_key=True).import_key is None
    assert propose(members, key="Name").import_key == "name"


def test_no_key_is_proposed_that_the_next_record_may_share(propose):
    found = propose({"House number": ["7", "9"], "Name": ["Ash", "Birch"], "Club id": ["1", "2"]})
    assert (found.title_fields, found.import_key) == (["name"], None)


def test_corrections_and_a_proposal_survive_json(propose):
    raw = {"labels": {"2": "Count"}, "left_out": ["name"], "title_fields": [], "location": {}}
    corrections = Corrections.of(raw)
    assert Corrections.of(json.loads(json.dumps(corrections.as_json()))) == corrections
    found = propose({"Name": ["a", "b"], "n": ["0", "1"]}, corrections=raw)
    assert [(f.label, f.left_out) for f in found.fields] == [("Name", True), ("Count", False)]
    assert found.rows == [["a", "0"], ["b", "1"]]
    assert Proposal.of(json.loads(json.dumps(found.as_json()))) == found


@pytest.mark.parametrize(
    ("corrections", "cause"),
    [
        ({"types": {"Size": "text"}}, "The file has no column Size. It has: Name."),
        ({"types": {"Name": "colour"}}, "Choose one of: text"),
        ({"types": {"Name": "date:x"}}, "Only a reference names a table."),
        ({"types": ["Name"]}, "Give this by column."),
        ({"left_out": ["Name"]}, "no column to make a field of"),
        ({"location": {"latitude": "Name"}}, "both a latitude and a longitude"),
    ],
)
def test_impossible_corrections_are_refused(propose, corrections, cause):
    with pytest.raises(Invalid, match=cause):
        propose({"Name": ["a", "b"]}, corrections=corrections)


def test_only_administrators_get_a_proposal(propose):
    with pytest.raises(NotAllowed):
        propose({"Name": ["a", "b"]}, actor=make_user("vic"))
