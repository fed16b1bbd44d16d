"""With a right on one record only, every other one is as if it were not there."""

import pytest

from portal.models import Level, State
from portal.moderation import record_changes
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, close_to_users, give, make_product, propose, reload


@pytest.fixture
def hidden(member, editor, product):
    category = record_changes.create("category", {"name": "Secret shelf"}, actor=OPERATOR).key
    propose(product, OPERATOR, category=category)
    record = make_product("Secret recipe")
    record.case = propose(record, editor, name="Secret sauce")
    close_to_users("product")
    close_to_users("category")
    give(member, Level.MODERATOR, record=product)
    return record


def test_no_list_search_export_or_look_up_shows_it(web, api, member, hidden, product):
    page, client = web(member), api(member)
    pages = [
        "/",
        "/product/",
        "/product/?q=e",
        "/product/export/csv/",
        "/lookup/records/product",
        "/queue/",
        "/to-review/",
        "/submissions/",
        "/log/",
        "/validations/",
        f"/product/edit/?id={product.id}",
    ]
    paths = ["/targets/product/records", "/submissions", "/log"]
    shown = [page.get(url).text for url in pages] + [client.get(path).text for path in paths]
    assert [url for url, text in zip(pages + paths, shown, strict=True) if "Secret" in text] == []
    assert page.get("/lookup/records/product").json == [[str(product.id), "Oats"]]
    assert [each["name"] for each in client.items("/targets")] == ["contribution", "product"]


def test_reaching_for_it_is_answered_like_an_absent_one(web, api, member, hidden):
    page, client = web(member), api(member)

    def answers(key, case, entry):
        record = f"/targets/product/records/{key}"
        sent = [
            *(page.get(f"/product/{view}/?id={key}") for view in ("details", "edit", "delete")),
            *(page.post(f"/product/{view}/?id={key}", name="x") for view in ("edit", "delete")),
            page.get(f"/submissions/{case}"),
            page.post(f"/submissions/{case}/deny"),
            page.get(f"/log/details/?id={entry}"),
            client.get(record),
            client.get(f"{record}/history"),
            client.patch(record, values={"name": "x"}),
            client.delete(record),
            client.get(f"/submissions/{case}/messages"),
            client.post(f"/submissions/{case}/confirm"),
        ]
        return [(each.status_code, text_of(each)) for each in sent]

    found = answers(hidden.id, hidden.case.id, hidden.case.entry_id)
    assert found == answers(9999, 9999, 9999)
    assert {status for status, _text in found} == {404}


def test_a_bulk_action_skips_it_without_naming_it(web, member, hidden):
    page = web(member)
    asked = page.post("/queue/action/", action="deny", rowid=f"{hidden.case.id}:1")
    done = page.post("/queue/action/", action="deny", rowid=f"{hidden.case.id}:1", sure="1")
    assert "Secret" not in asked.text + done.text
    assert "0 cases denied" in done.text
    assert reload(hidden.case).status is State.PENDING


def test_saving_a_form_keeps_a_reference_that_one_may_not_see(web, member, hidden, product):
    category = reload(product).category_id
    web(member).post(
        f"/product/edit/?id={product.id}", name="Rolled oats", category=category, active="y"
    )
    assert (reload(product).name, reload(product).category_id) == ("Rolled oats", category)
