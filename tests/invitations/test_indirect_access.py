"""Somebody who holds nothing of their own cannot be uninvited, and the refusal says why."""

import pytest

from portal.access import rights
from portal.models import Level
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, give

REMOVAL = {"type": "uninvite", "target": "product"}


@pytest.fixture(autouse=True)
def right_of_the_group(team):
    give(team, Level.EDITOR)


@pytest.mark.parametrize(
    "more", [{}, {"type": "change_role", "level": "viewer"}, {"key": 1}], ids=str
)
def test_the_refusal_names_the_group(more, api, owner, product):
    answer = api(owner).post("/invitations", user="pia", **REMOVAL | more)
    assert answer.status_code == 409
    assert "the group Team gives the level Editor" in answer.json["detail"]


def test_a_list_and_the_form_name_it_too(api, web, owner, moderator):
    failures = api(owner).post("/invitations/bulk", people="pia, mona", **REMOVAL).json["failures"]
    assert [each["cause"] for each in failures] == ["nothing_held"] * 2
    assert ["group Team" in each["error"] for each in failures] == [True, False]
    assert "The role Moderator" in failures[1]["error"]
    for people in ("pia", "pia, mona"):
        page = web(owner).post("/invitations/new/?type=uninvite", people=people, target="product")
        assert "group Team" in text_of(page)


def test_the_person_and_the_approver_learn_it_but_no_other_inviter(api, web, owner, editor, member):
    assert "group Team" in api(member).post("/invitations", **REMOVAL).json["detail"]
    assert "Team" not in api(editor).post("/invitations", user="pia", **REMOVAL).text

    waiting = api(editor).post("/invitations", email=member.email, **REMOVAL).json["id"]
    assert "group Team" in api(owner).post(f"/invitations/{waiting}/approve").json["detail"]
    assert "group Team" in web(owner).text(f"/invitations/details/?id={waiting}")
    assert "group Team" not in web(editor).text(f"/invitations/details/?id={waiting}")


def test_a_failed_change_of_level_names_it(api, owner, editor, member):
    own = give(member, Level.VIEWER)
    change = REMOVAL | {"type": "change_role", "level": "moderator", "user": "pia"}
    path = f"/invitations/{api(editor).post('/invitations', **change).json['id']}"
    api(owner).post(f"{path}/approve")
    rights.revoke(own.id, actor=OPERATOR)
    assert "group Team" in api(member).post(f"{path}/accept").json["error"]
    assert "Team" not in api(editor).get(path).text
