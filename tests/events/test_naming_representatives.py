"""Moderators name and remove the representatives of any supervisor."""

import pytest

from portal.events import profiles
from portal.models.events import Representation
from tests.support.factories import OPERATOR, make_user

SIDES = {"supervisor": "sue", "representative": "rob"}


@pytest.fixture
def supervisors():
    made = [make_user(name) for name in ("sue", "rob", "tom")]
    for user in made:
        profiles.change(user.id, {"is_supervisor": True}, actor=OPERATOR)
    return made


def test_a_moderator_names_and_removes_one_by_the_api(supervisors, api, moderator):
    client = api(moderator)
    named = client.post("/representatives", **SIDES)
    assert (named.status_code, named.json["supervisor"]) == (201, "sue")
    assert client.delete(f"/representatives/{named.json['id']}").status_code == 200
    assert "supervisor" in client.post("/representatives", representative="rob").json["errors"]


def test_a_moderator_names_one_on_the_page(supervisors, web, moderator):
    page = web(moderator)
    assert 'name="supervisor"' in page.get("/event-representatives/new/").text
    page.post("/event-representatives/new/", SIDES)
    assert "Decides for sue" in page.text("/event-representatives/")


def test_other_supervisors_and_support_may_not(supervisors, api):
    for user in (*supervisors[1:], make_user("sam", "support")):
        assert api(user).post("/representatives", **SIDES).status_code == 403
    assert not Representation.select().exists()
