"""Maps on the server's side: their points, distances, and the servers that a page may use."""

import pytest

from portal import settings
from portal.access import rights
from portal.core.errors import Invalid
from portal.models import Level
from portal.models.table_setups import TargetSetup
from portal.moderation import decisions, record_changes
from portal.records import adoption
from portal.records.locations import Point
from portal.settings import remote_hosts
from portal.views.web import headers, maps
from tests.support import own_tables, wells
from tests.support.factories import OPERATOR, make_product

TILES = "https://{s}.tiles.example.org/{z}/{x}/{y}.png?key=a;b"
PLAIN = headers.HEADERS["Content-Security-Policy"]


@pytest.fixture(params=[wells.make, wells.adopt])
def build(request):
    return request.param


@pytest.fixture
def volunteer(member):
    def grant():
        rights.grant(member, "wells", Level.EDITOR, actor=OPERATOR)
        return member

    return grant


def test_the_points_are_those_that_search_and_rights_select(build, web, admin, member):
    build()
    ada, url = web(admin), "/data/wells/points/"
    assert ada.get(url).json == {
        "points": [["1", 52.52, 13.405], ["2", 52.5, 13.3]],
        "note": "2 of 3 records. The others have no valid location.",
    }
    assert ada.get(f"{url}?q=mill").json == {"points": [["2", 52.5, 13.3]], "note": "1 record."}
    pia = web(member)
    assert pia.get(url).status_code == 404
    rights.grant(member, "wells", Level.VIEWER, actor=OPERATOR, key="2")
    assert pia.get(url).json == {"points": [["2", 52.5, 13.3]], "note": "1 record."}
    assert pia.get("/lookup/titles/wells?key=1&key=2").json == {"2": "Mill spring"}


def test_a_built_in_table_has_points_that_its_filters_select(web, admin):
    located = make_product("Oats", price="2.40", stock=10, active=False)
    make_product("Rye", price="3", stock=1)
    location = {"latitude": "price", "longitude": "stock"}
    adoption.configure("product", {"location": location}, actor=admin)
    found = web(admin).get("/product/points/?active=no").json
    assert found["points"] == [[str(located.id), 2.4, 10]]


def test_text_columns_that_are_typed_as_numbers_can_be_a_location(web, admin):
    own_tables.adopt("lat TEXT, lon TEXT", ("1.50", "-2"), ("n/a", "3"), ("nan", "3"))
    for name in ("lat", "lon"):
        setup = TargetSetup.get_by_id("t")
        setup.fields |= {name: {"type": "decimal"}}
        setup.save()
    adoption.configure("t", {"location": wells.LOCATION}, actor=admin)
    assert web(admin).get("/data/t/points/").json["points"] == [["1", 1.5, -2]]


def test_the_cap_is_stated_and_counts_only_valid_points(web, admin, monkeypatch):
    wells.adopt([("Far", "952.4", "1", "tap")] * 4 + [("Near", "1", "2", "tap")] * 3)
    monkeypatch.setattr(maps, "MOST_POINTS", 2)
    assert web(admin).get("/data/wells/points/").json == {
        "points": [["5", 1, 2], ["6", 1, 2]],
        "note": "The first 2 of 7 records. Search or filter for others.",
    }


def test_a_location_keeps_its_fields_to_their_ranges_until_it_is_cleared(build, admin):
    build()
    with pytest.raises(Invalid) as refusal:
        record_changes.update("wells", "1", {"lat": "90.1", "lon": "-181"}, actor=admin)
    assert set(refusal.value.fields) == {"lat", "lon"}
    record_changes.update("wells", "1", {"lat": "-90", "lon": "180"}, actor=admin)
    adoption.configure("wells", {"location": None}, actor=admin)
    record_changes.update("wells", "1", {"lat": "90.1"}, actor=admin)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ((0, 0), (0.000001, 0), "less than 1 m"),
        ((0, 0), (0.001, 0), "111 m"),
        ((0, 179.99), (0, -179.99), "2.2 km"),
        ((60, 0), (60, 1), "55.6 km"),
        ((90, 0), (-90, 0), "20,015 km"),
    ],
)
def test_distances(one, other, expected):
    assert maps.distance(Point(*one).metres_to(Point(*other))).split() == expected.split()


def test_a_change_of_one_coordinate_keeps_its_places_when_the_record_moves_on(
    build, web, admin, volunteer
):
    build()
    change = record_changes.update("wells", "1", {"lon": "13.415"}, actor=volunteer())
    ada, url = web(admin), f"/submissions/{change.id}"
    expected = "Moved by 677 m Before: 52.52, 13.405 After: 52.52, 13.415"
    assert expected in ada.text(url)
    assert "Moved by 677 m" in ada.text("/queue/")
    decisions.confirm(change.id, actor=admin)
    record_changes.update("wells", "1", {"lat": "10"}, actor=admin)
    assert expected in ada.text(url)
    record_changes.delete("wells", "1", actor=admin)
    assert expected in ada.text(url)


def test_a_change_without_two_places_has_no_distance(web, admin, volunteer):
    wells.make()
    ada, pia = web(admin), volunteer()
    for change, expected in (
        (record_changes.create("wells", {"lat": "1", "lon": "2"}, actor=pia), "After: 1, 2"),
        (record_changes.delete("wells", "2", actor=pia), "Before: 52.5, 13.3"),
        (record_changes.update("wells", "1", {"lat": None}, actor=pia), "Before: 52.52, 13.405"),
    ):
        assert f"Location {expected} Thread" in ada.text(f"/submissions/{change.id}")
    assert "Moved" not in ada.text("/queue/")


def test_only_a_page_with_a_map_loads_leaflet_and_admits_the_tile_server(web, admin, volunteer):
    wells.make()
    moved = record_changes.update("wells", "1", {"lat": "1"}, actor=(pia := volunteer()))
    renamed = record_changes.update("wells", "2", {"name": "Other"}, actor=pia)
    with_map = [f"/data/wells/{rest}" for rest in ("", "details/?id=1", "edit/?id=1", "new/")]
    with_map += [f"/submissions/{moved.id}", f"/submissions/{moved.id}/revise"]
    others = ["/", "/product/", "/data/wells/details/?id=3", "/data/wells/delete/?id=1"]
    others += [f"/submissions/{renamed.id}", f"/submissions/{moved.id}/delete"]
    browser = web(pia)

    def loads(urls):
        answers = [browser.get(url) for url in urls]
        assert {answer.status_code for answer in answers} == {200}
        return {("leaflet" in a.text, a.headers["Content-Security-Policy"]) for a in answers}

    assert loads(with_map + others) == {(False, PLAIN)}
    assert "openstreetmap.org/?mlat=52.52&amp;mlon=13.405" in browser.get(with_map[1]).text
    credit = "<b>Ours</b> https://example.org"
    settings.change({"tile_url": TILES, "tile_attribution": credit}, actor=admin)
    hosts = " ".join(f"https://{letter}.tiles.example.org" for letter in "abc")
    assert loads(with_map) == {(True, PLAIN.replace("data:", f"data: {hosts}"))}
    assert loads(others) == {(False, PLAIN)}
    assert '&lt;b&gt;Ours&lt;/b&gt; <a href="https://example.org"' in browser.get(with_map[0]).text


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tile_url", "https://example.org; script-src */{z}/{x}/{y}"),
        ("tile_url", "https://example.org;script-src/{z}/{x}/{y}"),
        ("tile_url", "https://example.org/\r\nX:{z}/{x}/{y}"),
        ("tile_url", "https://*.example.org/{z}/{x}/{y}"),
        ("tile_url", "https://{z}.example.org/{x}/{y}"),
        ("tile_url", "https://me@example.org/{z}/{x}/{y}"),
        ("tile_url", "https://example.org/{z}/{x}/{y}?key={key}"),
        ("tile_url", "https://example.org/{z}/{x}"),
        ("tile_url", "example.org/{z}/{x}/{y}"),
        ("tile_url", "javascript:{z}{x}{y}"),
        *(("picture_hosts", host) for host in ("*", "https:", "'unsafe-inline'", "a.org;b", True)),
        *(("picture_hosts", host) for host in ("a.org/x.png", "a.org:99999", "a.org\uff1bb")),
        ("picture_hosts", " ".join(f"h{number}.example.org" for number in range(21))),
    ],
)
def test_what_is_no_server_is_refused(name, value):
    with pytest.raises(Invalid) as refusal:
        settings.change({name: value}, actor=OPERATOR)
    assert list(refusal.value.fields) == [name]


def test_pictures_load_only_from_the_servers_that_are_named():
    assert not remote_hosts.allows("https://img.example.org/a.png")
    hosts = "img.example.org, https://*.example.net/\nhttp://127.0.0.1:8000 bücher.example"
    settings.change({"picture_hosts": hosts}, actor=OPERATOR)
    allowed = [
        *("https://IMG.example.org:443/a b.png", "http://img.example.org?a"),
        *("https://a.b.example.net/", "http://127.0.0.1:8000/a", "https://xn--bcher-kva.example/"),
    ]
    refused = [
        *("https://img.example.org.other.example/", "https://img.example.org@other.example/"),
        *("https://other.example\\.example.net/", "https://other.example/img.example.org"),
        *("https://example.net/", "https://myexample.net/", "http://a.example.net/"),
        *("https://img.example.org:8000/", "img.example.org/a.png", "//img.example.org/", ""),
    ]
    assert [url for url in allowed + refused if remote_hosts.allows(url)] == allowed
