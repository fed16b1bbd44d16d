from datetime import timedelta
from urllib.parse import quote

import pytest

from portal.models import Level, now
from portal.moderation import decisions, record_changes
from tests.support.factories import close_to_users, give, make_product, propose, score


@pytest.fixture
def past(clock, editor, moderator, reviewers):
    """A record that was created, changed twice and deleted, and a moment around each step."""
    moments = []

    def tick():
        clock.shift(timedelta(hours=1))
        moments.append(quote(now().isoformat()))
        clock.shift(timedelta(hours=1))

    tick()
    product = make_product("Oats", price="2.40")
    tick()
    decisions.confirm(propose(product, editor, price="3.00").id, actor=moderator)
    tick()
    score(propose(product, editor, stock=5), reviewers, 9, 9, 9)
    tick()
    record_changes.delete("product", str(product.id), actor=moderator)
    return product.id, moments


def test_each_field_names_who_set_it_and_who_approved(past, member, api, web):
    key, moments = past
    origins = api(member).items(f"/targets/product/origins/{key}?at={moments[3]}")
    found = {
        each["field"]: (each["value"], each["set_by"], each["approved_by"]) for each in origins
    }
    assert [found[name] for name in ("name", "price", "stock")] == [
        ("Oats", None, None), ("3.00", "edda", "mona"), (5, "edda", None),
    ]  # fmt: skip
    page = web(member).text(f"/timeline?target=product&key={key}&at={moments[3]}")
    assert all(each in page for each in ("Approved by mona", "Approved by the reviews"))


def test_the_difference_between_two_moments(past, member, api, web):
    key, moments = past
    path = f"/targets/product/differences/{key}?since={moments[1]}"
    found = api(member).get(f"{path}&until={moments[3]}").json
    assert (found["old"], found["new"]) == (
        {"price": "2.40", "stock": None},
        {"price": "3.00", "stock": 5},
    )
    assert api(member).get(path).json["existed_after"] is False
    page = web(member).text(
        f"/timeline?target=product&key={key}&at={moments[2]}&since={moments[1]}"
    )
    assert "Price 2.40 3.00" in page


def test_a_record_is_absent_before_its_creation_and_after_its_deletion(past, member, api, web):
    key, moments = past
    client = api(member)
    for query, status in ((f"?at={moments[0]}", 404), ("", 404), ("?at=soon", 422)):
        assert client.get(f"/targets/product/origins/{key}{query}").status_code == status
    assert "The record is deleted." in web(member).text(f"/timeline?target=product&key={key}")


def test_the_past_of_a_hidden_record_is_hidden(past, member, product, api, web):
    key, moments = past
    close_to_users()
    give(member, Level.VIEWER, record=product)
    page = web(member)
    assert page.get(f"/timeline?target=product&key={product.id}").status_code == 200
    assert page.get(f"/timeline?target=product&key={key}&at={moments[2]}").status_code == 404
    for path in (f"origins/{key}?at={moments[2]}", f"differences/{key}?since={moments[2]}"):
        assert api(member).get(f"/targets/product/{path}").status_code == 404
