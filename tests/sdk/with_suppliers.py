"""Tests that need the example package. test_packages.py runs them in a process that has it."""

import pytest
from steward_suppliers.models import Supplier

from portal import sdk
from portal.app import worker
from portal.checks import invariants
from portal.models import Level
from portal.privacy import erasure
from tests.privacy.traces import every_place
from tests.support.clients import text_of
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, make_user

RECORDS = "/targets/supplier/records"


def add(name, **values):
    return sdk.propose(
        "supplier", {"name": name, "contact": "Desk", **values}, actor=sdk.SYSTEM
    ).key


def test_the_table_is_governed_on_pages_and_in_the_api(web, api, admin, member):
    page, client = web(member), api(member)
    assert (page.get("/supplier/").status_code, client.get(RECORDS).status_code) == (302, 404)
    give(member, Level.EDITOR, "supplier")
    assert page.text("/supplier/")

    page.post("/supplier/new/", name="Mill", contact="Desk", complaints="0", active="y")
    [waiting] = api(admin).items("/submissions?target=supplier")
    assert (waiting["status"], client.items(RECORDS)) == ("pending", [])
    assert "Mill" in web(admin).text(f"/submissions/{waiting['id']}")
    key = api(admin).post(f"/submissions/{waiting['id']}/confirm").json["key"]
    assert "Mill" in page.text("/supplier/")
    assert "Desk" in page.text(f"/supplier/details/?id={key}")
    assert client.items(f"{RECORDS}/{key}/history")[0]["new"]["name"] == "Mill"
    assert "Mill,Desk" in client.get("/targets/supplier/export").text


def test_the_receiver_refuses_a_write(web, api, admin):
    key, client = add("Mill"), api(admin)
    refused = client.delete(f"{RECORDS}/{key}")
    assert (refused.status_code, "Deactivate this supplier" in refused.text) == (409, True)
    assert "Deactivate this" in text_of(web(admin).post(f"/supplier/delete/?id={key}", follow=True))
    assert Supplier.select().count() == 1
    client.patch(f"{RECORDS}/{key}", values={"active": False})
    assert client.delete(f"{RECORDS}/{key}").status_code == 200
    assert Supplier.select().count() == 0


def test_the_job_follows_its_setting(api, admin):
    add("Late", complaints=5)
    add("Mill", complaints=4)
    client = api(admin)
    assert client.patch("/settings", values={"supplier_complaints": "x"}).status_code == 422
    assert client.patch("/settings", values={"supplier_complaints": 5}).status_code == 200
    assert worker.work_once()
    assert [supplier.name for supplier in Supplier.filter(active=True)] == ["Mill"]


def test_the_setting_is_on_the_settings_page(web, admin):
    assert "Complaints that deactivate a supplier" in web(admin).text("/settings/")


def test_its_own_page_has_its_template_its_guard_and_its_german(web, moderator, member):
    add("Mill")
    assert "Active suppliers 1" in web(moderator).text("/supplier-report")
    german = web(moderator).get("/supplier-report", headers={"Accept-Language": "de"})
    assert "Aktive Lieferanten" in german.text
    assert web(member).get("/supplier-report").status_code == 403
    assert web().get("/supplier-report").status_code == 302


@pytest.mark.tampers
def test_steward_check_runs_its_check_and_compares_its_rows_with_the_log():
    key = add("Mill")
    Supplier.update(contact=None).execute()
    assert invariants.breaches() == [
        "Mill has no contact.",
        f"supplier {key} differs from its log.",
    ]


def test_a_file_is_imported(tmp_path):
    (tmp_path / "in.csv").write_text("name,contact,complaints\nMill,Desk,3\n")
    assert steward("import", "supplier", tmp_path / "in.csv").exit_code == 0
    assert Supplier.get().complaints == 3


def test_an_erasure_reaches_the_table():
    person = make_user("zebj", first_name="Zebulon", last_name="Quillon")
    add("Mill", contact="Ask Zebulon Quillon")
    erasure.erase(person.id, actor=OPERATOR, places=every_place(person))
    assert Supplier.get().contact == "Ask [erased]"
