"""Choosing the fields that title a record, locate it, and match it in imports."""

import pytest

from portal.models import LogEntry
from portal.models.table_setups import TargetSetup
from portal.records import adoption, fields, tables
from tests.support import wells
from tests.support.clients import text_of

SETUP = "/targets/wells/setup"
ROLES = {"title_fields": ["name", "kind"], "location": wells.LOCATION, "import_key": "name"}


@pytest.mark.parametrize("build", [wells.make, wells.adopt])
def test_a_setup_is_changed_in_parts_and_keeps_the_rest(build, api, admin):
    before, client = build().setup, api(admin)
    changed = client.patch(SETUP, **ROLES).json
    assert changed == changed | ROLES == client.patch(SETUP, **changed).json
    assert client.patch(SETUP, location=None).json == changed | {"location": None}
    assert client.get(SETUP).json == changed | {"location": None}
    after = TargetSetup.get_by_id("wells")
    for name in ("fields", "field_order", "made", "source"):
        assert getattr(after, name) == getattr(before, name)


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ({"location": {"latitude": "lat", "longitude": "lat"}}, "location"),
        ({"location": {"latitude": "name", "longitude": "lon"}}, "location"),
        ({"location": {"latitude": "lat", "longitude": "nothing"}}, "location"),
        ({"location": {"latitude": "lat", "longitude": ""}}, "location"),
        ({"location": {"longitude": "lon"}}, "location"),
        ({"hidden": ["lat"]}, "location"),
        ({"hidden": ["kind"], "title_fields": ["kind"]}, "title_fields"),
        ({"hidden": ["kind"], "import_key": "kind"}, "import_key"),
        ({"import_key": "nothing"}, "import_key"),
    ],
)
def test_a_field_that_does_not_fit_its_role_is_refused(body, name, api, admin):
    before = adoption.setup_of(wells.make())
    answer = api(admin).patch(SETUP, **body)
    assert (answer.status_code, list(answer.json["errors"])) == (422, [name])
    assert api(admin).get(SETUP).json == before


def test_one_change_can_show_a_field_and_give_it_a_role(admin):
    wells.adopt()
    adoption.configure("wells", {"hidden": ["lat"], "location": None}, actor=admin)
    table = adoption.configure("wells", {"hidden": [], "location": wells.LOCATION}, actor=admin)
    assert table.location.names == ("lat", "lon")


def test_the_page_sets_the_roles_and_the_log_words_them(web, admin):
    ada, url = web(admin), "/tables/setup/?target=product"
    chosen = {"title_fields": "category.name", "title-2": "", "title-3": "name", "enabled": "y"}
    assert "/fields/?target=product" in ada.get(url).text
    refused = ada.post(url, chosen, latitude="price", longitude="")
    assert "Choose one field for the latitude, and another" in text_of(refused)
    assert ada.post(url, chosen, latitude="price", longitude="stock", import_key="sku").location
    assert tables.get("product").location.names == ("price", "stock")
    entry = LogEntry.select().order_by(LogEntry.id.desc()).get()
    page = ada.text(f"/log/details/?id={entry.id}")
    assert "Title made of – Category → Name, Name" in page
    assert "Location – Price, Stock" in page


def test_saving_the_page_leaves_the_lists_columns_open_unless_they_were_changed(web, admin):
    wells.make()
    ada, url = web(admin), "/tables/setup/?target=wells"
    for ticked, stored in ((list(wells.FIELDS), []), (["name"], ["name"])):
        ada.post(url, list_columns=ticked, enabled="y")
        assert TargetSetup.get_by_id("wells").list_columns == stored


def test_a_removed_field_gives_up_its_roles_until_it_is_back(web, api, admin):
    wells.make()
    adoption.configure("wells", ROLES, actor=admin)
    for name in ("lat", "name"):
        fields.remove("wells", name, actor=admin)
    shown, ada = api(admin).get(SETUP).json, web(admin)
    assert shown == shown | {"title_fields": ["kind"], "location": None, "import_key": None}
    assert "Location" not in ada.text("/data/wells/details/?id=1")
    unchanged = {"title_fields": "kind", "latitude": "", "longitude": "", "import_key": ""}
    assert ada.post("/tables/setup/?target=wells", unchanged, label="Pumps", enabled="y").location
    for name in ("lat", "name"):
        fields.restore("wells", name, actor=admin)
    shown = api(admin).get(SETUP).json
    assert shown == shown | ROLES | {"label": "Pumps"}


def test_a_field_that_has_become_text_no_longer_locates(web, admin):
    wells.make()
    fields.change("wells", "lat", {"type": "text"}, actor=admin)
    assert tables.get("wells").location is None
    assert web(admin).get("/data/wells/points/").json["points"] == []
