"""The administrators' forms: an old one undoes nothing, and fields stand in a sensible order."""

import html
import re

from portal import settings
from portal.access import definitions, groups, standing_levels
from portal.invitations import resources, rules
from portal.models import Level, RoleId, Target
from tests.support.clients import field_value
from tests.support.factories import OPERATOR, reload
from tests.support.invitations import PRODUCTS


def opened(browser, url):
    """A function that sends the form as it was when it was opened, but for the given values."""
    page = browser.get(url).text
    boxes = re.findall(r'<input (?![^>]*checkbox)[^>]*name="([^"]+)"[^>]* value="([^"]*)"', page)
    ticked = re.findall(r'<input [^>]*checked [^>]*name="([^"]+)"[^>]* value="([^"]*)"', page)
    chosen = re.findall(r'<select [^>]*name="([^"]+)".*?<option selected value="([^"]*)"', page)
    texts = re.findall(r'<textarea [^>]*name="([^"]+)"[^>]*>\r\n([^<]*)', page)
    shown = {name: html.unescape(value) for name, value in (*boxes, *ticked, *chosen, *texts)}

    def send(**changes):
        assert browser.post(url, shown | changes).status_code == 302

    return send


def test_an_old_form_does_not_reopen_a_target_that_was_closed_since(web, admin):
    send = opened(web(admin), "/standing-levels/")
    standing_levels.change({(RoleId.USER, "product"): None}, actor=OPERATOR)
    expected = standing_levels.table() | {(RoleId.USER, "category"): Level.EDITOR}
    del expected[RoleId.REVIEWER, "product"]
    send(**{"6/category": "editor", "7/product": ""})
    assert standing_levels.table() == expected


def test_an_old_form_keeps_the_settings_that_were_changed_since(web, admin):
    settings.change({"deny_text": "No.\nSorry."}, actor=OPERATOR)
    send = opened(web(admin), "/settings/")
    since = {"settling_lead": 5, "members_comment": True, "hour_value": "9.50", "deny_text": "No."}
    settings.change(since, actor=OPERATOR)
    expected = settings.all_values() | {"daily_points": 50}
    send(daily_points="50", deny_text="No.\r\nSorry.")
    assert settings.all_values() == expected


def test_old_forms_of_a_target_a_group_and_a_rule_keep_what_was_changed_since(web, admin):
    ada, group = web(admin), groups.create("Bakers", actor=admin)

    send = opened(ada, "/targets/edit/?id=product")
    definitions.targets.change("product", {"four_eyes": True}, actor=OPERATOR)
    send(settle_by_reviews="")
    target = Target.get_by_id("product")
    assert (target.four_eyes, target.settle_by_reviews) == (True, False)

    send = opened(ada, f"/groups/edit/?id={group.id}")
    groups.table.change(group.id, {"reserved": True}, actor=OPERATOR)
    send(name="Millers")
    assert (reload(group).name, reload(group).reserved) == ("Millers", True)

    send = opened(ada, "/invitation-rules/edit/?target=product")
    rules.change(PRODUCTS, {"workflow": "add_and_inform"}, actor=admin)
    send(review_days="30")
    assert (resources.rule_of(PRODUCTS).workflow, resources.rule_of(PRODUCTS).review_days) == (
        "add_and_inform",
        30,
    )


def test_a_refused_form_still_knows_what_it_first_showed(web, admin):
    ada = web(admin)
    base = field_value(ada.get("/settings/"), "base")
    settings.change({"settling_lead": 5}, actor=OPERATOR)
    assert field_value(ada.post("/settings/", base=base, daily_points="many"), "base") == base


def test_fields_stand_in_the_order_that_the_view_gives(web, admin):
    ada = web(admin)
    for url, first in (("/rights/new/", ["user", "group"]), ("/users/new/", ["username", "email"])):
        assert re.findall(r'class="form-label" for="(\w+)"', ada.get(url).text)[:2] == first
