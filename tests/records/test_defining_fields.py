"""The administrator's pages for fields."""

import pytest

from portal.accounts import users
from portal.db.field_settings import Choice, FieldSettings, FieldType
from portal.records import made_tables, tables
from tests.support import shop
from tests.support.clients import text_of
from tests.support.forms import Form

INDEX = "/fields/?target=birds"


@pytest.fixture
def browser(web, admin):
    fields = {
        "name": FieldSettings(label="Name", type=FieldType.TEXT),
        "ring": FieldSettings(label="Ring", type=FieldType.TEXT),
        "seen": FieldSettings(label="Seen", type=FieldType.TEXT),
        "weight": FieldSettings(label="Weight", type=FieldType.DECIMAL),
    }
    rows = [("Wren", "02", "4", "9.5"), ("Robin", "7", "11", "18"), ("a = b", "8", None, "950")]
    made_tables.create("birds", "Birds", fields, actor=admin, rows=rows)
    return web(admin)


def edit(browser, name, target="birds"):
    return Form.at(browser, f"/fields/edit/?target={target}&name={name}", "label")


def confirm(browser, preview, field_type):
    return Form(browser, preview, "label").fill(previewed=field_type).send()


def column(name, target="birds"):
    tables.invalidate_cache()
    return tables.get(target).all_columns[name]


def test_a_field_is_added_with_the_settings_that_its_type_can_have(browser):
    form = Form.at(browser, "/fields/new/?target=birds", "label")
    page = form.fill(label="Wing span", type="integer", max="250", pattern="left over").send()
    assert "Wing span Whole number · at most 250" in text_of(page)
    assert column("wing_span").settings.pattern is None


def test_a_refused_setting_is_shown_at_its_field_and_nothing_typed_is_lost(browser):
    page = edit(browser, "weight").fill(min="5", max="1", help="In grams").send()
    assert (page.status_code, "The minimum is above the maximum." in text_of(page)) == (422, True)
    assert Form(browser, page, "label").values["help"] == "In grams"
    assert column("weight").settings.help is None


def test_a_new_rule_leads_to_the_records_that_break_it(browser):
    page = edit(browser, "weight").fill(max="100").send()
    assert "1 record does not keep" in text_of(page)
    assert "a = b 950" in text_of(page)
    assert "/data/birds/details/?id=3" in page.text
    assert "Robin" not in browser.text("/fields/breaches/?target=birds")


def test_a_limit_is_typed_and_shown_in_the_readers_notation(browser, admin):
    users.change(admin.id, {"language": "de"}, actor=admin)
    edit(browser, "weight").fill(min="0,5").send()
    assert (column("weight").settings.min, edit(browser, "weight").values["min"]) == ("0.5", "0,5")


def test_a_type_changes_only_after_its_preview_is_confirmed(browser):
    preview = edit(browser, "seen").fill(type="integer").send()
    assert "Every stored value fits" in text_of(preview)
    assert column("seen").type is FieldType.TEXT
    confirm(browser, preview, "integer")
    assert column("seen").type is FieldType.INTEGER


def test_a_type_that_would_alter_a_value_is_refused_with_that_value(browser):
    preview = edit(browser, "ring").fill(type="integer").send()
    assert "1 value does not fit" in text_of(preview)
    assert "Wren 02" in text_of(preview)
    assert confirm(browser, preview, "integer").status_code >= 400
    assert column("ring").type is FieldType.TEXT


def test_choices_start_as_the_stored_values_and_keep_their_meaning(browser):
    form = edit(browser, "name")
    assert form.values["choices"].split("\n") == ["a = b", "Robin", "Wren"]
    form.fill(type="choice", choices="Robin = Red robin\r\nWren\r\na = b")
    confirm(browser, form.send(), "choice")
    expected = (Choice("Robin", "Red robin"), Choice("Wren"), Choice("a = b"))
    assert column("name").settings.choices == expected
    form = edit(browser, "name")
    form.fill(choices=form.values["choices"] + "\nTit").send()
    assert column("name").settings.choices == (*expected, Choice("Tit"))


def test_a_stale_form_keeps_what_somebody_else_changed(browser):
    stale = edit(browser, "weight")
    edit(browser, "weight").fill(help="In grams").send()
    stale.fill(label="Mass").send()
    assert (column("weight").label, column("weight").help) == ("Mass", "In grams")


def test_fields_move_up_and_down(browser):
    browser.post("/fields/move/?target=birds&name=seen", up="1")
    browser.post("/fields/move/?target=birds&name=name", down="1")
    browser.post("/fields/move/?target=birds&name=seen", up="1")
    assert "Seen Text Name Text Ring Text Weight" in browser.text(INDEX)


def test_a_removed_field_and_a_removed_table_come_back_with_their_values(browser):
    browser.post("/fields/remove/?target=birds&name=ring")
    assert "Removed fields Ring" in browser.text(INDEX)
    assert "Ring" not in browser.text("/data/birds/")
    browser.post("/fields/restore/?target=birds&name=ring")
    browser.post("/fields/remove-table/?target=birds")
    assert browser.get("/data/birds/").status_code == 404
    assert "Birds Removed" in browser.text("/tables/")
    browser.post("/fields/restore-table/?target=birds")
    assert "Wren 02" in browser.text("/data/birds/")


def test_an_adopted_table_takes_rules_but_keeps_its_structure(browser):
    shop.adopt()
    edit(browser, "phone", "Maker").fill(label="Telephone", pattern="[0-9-]+").send()
    page = browser.text("/fields/?target=Maker")
    assert "Telephone Text · pattern [0-9-]+" in page
    assert "Add a field" not in page
    browser.post("/fields/remove/?target=Maker&name=phone")
    assert not column("phone", "Maker").settings.archived


def test_a_reference_is_chosen_with_the_field_that_names_its_records(browser):
    form = Form.at(browser, "/fields/new/?target=birds", "label")
    form.fill(label="Feed", type="reference", target='{"product": "sku"}').send()
    assert (column("feed").refers_to, column("feed").settings.by) == ("product", "sku")
