from tests.support.databases import POSTGRES
from tests.support.factories import make_user
from tests.support.own_tables import adopt, cells


def test_a_real_browser_changes_only_the_field_that_was_typed_into(browse):
    instant = "TIMESTAMPTZ" if POSTGRES else "DATETIME"
    adopt(
        f"name TEXT, code TEXT, notes TEXT, seen {instant}, sold BOOLEAN NOT NULL, paid BOOLEAN",
        ("Lamp  ", " a\tb\xa0", "\nfirst\rsecond\r\n", "2025-10-26T01:30:00Z", False, None),
    )
    page, before = browse(make_user("bea", "admin", timezone="Europe/Berlin")), cells()
    page.goto("/data/t/edit/?id=1")
    page.get_by_label("Name").fill("Lamp")
    page.get_by_role("button", name="Save").click()
    page.wait_for_url("**/details/**")
    assert cells() == before | {(1, "name"): ("text", "Lamp")}
