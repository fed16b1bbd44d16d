"""Invitations to a portal role."""

from datetime import timedelta

import pytest

from portal.access import definitions
from portal.accounts import users
from portal.invitations import jobs
from portal.models import Level, LogEntry, User
from portal.models.invitations import Invitation
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, PASSWORD, give, make_user, reload
from tests.support.invitations import link_secret, notices


def role_of(user):
    return reload(user).role.name


def invite(client, role="support", kind="invite", **more):
    return client.post("/invitations", type=kind, role=role, **more)


def invited(client, role="support", **more):
    answer = invite(client, role, **more)
    assert answer.status_code == 201, answer.json
    return f"/invitations/{answer.json['id']}"


def test_an_administrator_invites_and_the_role_begins_on_acceptance(api, admin, member):
    path = invited(api(admin), user="pia")
    assert (role_of(member), notices(member)) == ("user", ["ada invites you: Support"])
    assert api(admin).get("/invitations/overview").json["queues"][0]["role"] == "support"
    assert [len(api(admin).items(f"/invitations?role={n}")) for n in ("support", "admin")] == [1, 0]

    answer = api(member).post(f"{path}/accept").json
    assert (answer["status"], answer["role"], role_of(member)) == ("accepted", "support", "support")
    change = users.entries_about(member).order_by(LogEntry.id.desc()).get()
    assert (change.user, change.new) == (admin, {"role": "support"})
    assert "already" in invite(api(admin), user="pia").json["detail"]


def test_on_the_pages_a_new_address_gets_an_account_with_the_role(web, admin):
    office = web(admin)
    assert "resource=role" in office.get("/invitations/").text
    fields = {"people": "nora@example.net", "role": "support"}
    assert office.post("/invitations/new/?type=invite&resource=role", fields).status_code == 302
    assert "The role Support" in office.text("/invitations/overview/")

    page, link = web(), f"/invitation/{link_secret('nora@example.net')}"
    assert "as Support" in page.text(link)
    details = page.post(link, username="nora", password=PASSWORD, again=PASSWORD).location
    assert "replaces the role User" in page.text(details)
    page.renew_token()
    page.post(f"/invitations/accept/?id={Invitation.get().id}")
    assert User.get(username="nora").role.name == "support"
    assert "The role Support" in office.text("/log/")

    removal = "/invitations/new/?type=uninvite&resource=role"
    assert "has taken effect" in text_of(office.post(removal, fields, follow=True))
    assert User.get(username="nora").role.name == "user"


@pytest.mark.parametrize("kind", ["invite", "request", "uninvite", "change_role"])
def test_nobody_else_starts_one_even_for_themselves(kind, api, web, owner, moderator, member):
    for user in (owner, moderator, make_user("sam", "support")):
        client = api(user)
        for who in ({"user": "pia"}, {"user": user.username}, {"email": "nora@example.net"}):
            assert invite(client, kind=kind, **who).status_code == 403
    assert invite(api(owner), "no such role", kind, user="pia").status_code == 403
    refused = web(owner).post(f"/invitations/new/?type={kind}&resource=role", people="pia")
    assert (refused.location, Invitation.select().count()) == ("/", 0)


@pytest.mark.parametrize(
    ("more", "field"),
    [
        ({"user": None, "group": "Team"}, "group"),
        ({"duration": "30d"}, "duration"),
        ({"valid_from": "2090-01-01"}, "valid_from"),
        ({"valid_to": "2090-01-01"}, "valid_to"),
        ({"level": "viewer"}, "level"),
        ({"target": "product"}, "role"),
        ({"target_group": "Team"}, "role"),
        ({"role": "king"}, "role"),
        ({"role": "user", "kind": "uninvite"}, "role"),
        ({"kind": "change_role"}, "type"),
        ({"kind": "request", "user": None}, "type"),
        ({"user": "ada"}, "user"),
    ],
    ids=str,
)
def test_what_a_role_cannot_have_is_refused(more, field, api, admin, team):
    assert list(invite(api(admin), **{"user": "pia"} | more).json["errors"]) == [field]


def test_a_demoted_inviters_offer_fails_until_an_administrator_backs_it(api, admin, owner, member):
    inviter = make_user("ivo", "admin")
    path = invited(api(inviter), "admin", user="pia")
    users.change(inviter.id, {"role": "support"}, actor=admin)
    assert api(member).post(f"{path}/accept").json["cause"] == "authority"
    assert api(inviter).post(f"{path}/retry").json["status"] == "created"
    refused = [api(user).post(f"{path}/approve").status_code for user in (inviter, member, owner)]
    assert (refused, role_of(member)) == ([403, 403, 404], "user")

    assert api(admin).post(f"{path}/approve", duration="1d").status_code == 422
    assert api(admin).post(f"{path}/approve").json["status"] == "accepted"
    assert role_of(member) == "admin"


def test_support_cannot_move_the_invited_account_to_its_own_address(api, admin, member):
    path, support = invited(api(admin), "admin", user="pia"), api(make_user("sam", "support"))
    assert support.patch("/users/pia", email="sam2@example.org").status_code == 403
    assert support.post(f"{path}/accept").status_code == 403


def test_an_account_with_the_address_still_needs_the_link(api, web, admin, member):
    path = invited(api(admin), "admin", email=member.email)
    assert api(member).post(f"{path}/accept").status_code == 404
    web(member).post(f"/invitation/{link_secret(member.email)}")
    assert api(member).post(f"{path}/accept").json["status"] == "accepted"
    assert invite(api(admin), "admin", "uninvite", email=member.email).json["status"] == "accepted"


def test_the_invitation_expires_and_an_accepted_role_does_not(api, admin, member, editor, clock):
    late, prompt = (invited(api(admin), user=name) for name in ("pia", "edda"))
    api(editor).post(f"{prompt}/accept")
    clock.shift(timedelta(days=4))
    jobs.remind()
    clock.shift(timedelta(days=11))
    assert api(member).post(f"{late}/accept").status_code == 409
    jobs.expire()
    clock.shift(timedelta(days=91))
    jobs.delete_old_invitations()
    assert (role_of(member), role_of(editor)) == ("user", "support")


def test_uninviting_leaves_a_plain_user_and_says_what_remains(api, admin, member, team):
    users.change(member.id, {"role": "moderator"}, actor=OPERATOR)
    give(member, Level.EDITOR)
    other_role = invite(api(admin), kind="uninvite", user="pia")
    assert "Their role is Moderator" in other_role.json["detail"]
    answer = invite(api(admin), "moderator", "uninvite", user="pia").json
    assert (answer["status"], role_of(member)) == ("accepted", "user")
    assert answer["remaining"] == ["Editor on Products", "Member of Team"]


def test_the_last_administrator_stays(api, admin):
    make_user("idle", "admin", status="R")
    assert "last admin" in invite(api(admin), "admin", "uninvite").json["detail"]
    make_user("ivo", "admin")
    assert invite(api(admin), "admin", "uninvite").json["status"] == "accepted"
    assert role_of(admin) == "user"


def test_two_administrators_cannot_invite_each_other_out_of_office(api, admin):
    other = make_user("ivo", "admin")
    paths = (invited(api(admin), user="ivo"), invited(api(other), user="ada"))
    api(other).post(f"{paths[0]}/accept")
    assert api(admin).post(f"{paths[1]}/accept").json["status"] == "error"
    assert (role_of(admin), role_of(other)) == ("admin", "support")


def test_a_role_named_like_the_key_of_another_is_not_mistaken_for_it(api, admin, member):
    definitions.roles.add({"key": "X", "name": "A"}, actor=admin)
    api(member).post(f"{invited(api(admin), 'A', user='pia')}/accept")
    assert role_of(member) == "A"


def test_the_explainer_knows_of_an_invitation_to_a_role_that_would_help(api, admin, member):
    invited(api(admin), "reviewer", user="pia")
    invited(api(admin), "moderator", user="pia")
    said = api(admin).get("/why?user=pia&action=update&target=product").text
    assert ("to the role Moderator" in said, "to the role Reviewer" in said) == (True, False)
