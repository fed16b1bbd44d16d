"""Somebody who reaches for a page that they lost with a statement role is signed out."""

import pytest

from portal.access import groups
from portal.accounts import users
from portal.models.statements import Task
from portal.statements.permissions import Role
from tests.support.factories import OPERATOR, make_user
from tests.support.statements import Office, join, staff


def leave(user, role):
    (membership,) = groups.memberships(groups.named(role), user)
    groups.end(membership.id, actor=OPERATOR)


def is_signed_out_by(browser, url):
    goes_to = browser.get(url).location
    assert goes_to == ("/" if browser.get("/").status_code == 200 else "/sign-in")
    return goes_to == "/sign-in" and "Your role has changed" in browser.text("/sign-in")


@pytest.mark.parametrize(
    ("role", "url"),
    [
        (Role.ACCESS, "/statements/{id}"),
        (Role.ACCESS, "/statements/{id}/draft/text"),
        (Role.ACCESS, "/statements/"),
        (Role.OFFICIAL, "/inbox/"),
        (Role.ADMIN, "/statement-setup/text-blocks/"),
    ],
)
def test_losing_a_statement_role_signs_out_at_its_pages(role, url, web):
    office = Office()
    url = url.format(id=office.at(Task.DRAFT).id)
    browser = web(user := join(office.official, Role.ADMIN))
    assert browser.get(url).status_code == 200
    leave(user, role)
    assert browser.get("/").status_code == 200
    assert is_signed_out_by(browser, url)
    assert not is_signed_out_by(web(user), url)


def test_an_administrator_who_loses_that_role_is_signed_out_at_a_statement(web, admin):
    statement, browser = Office().at(Task.DRAFT), web(other := make_user("otto", "admin"))
    users.change(other.id, {"role": "user"}, actor=admin)
    assert is_signed_out_by(browser, f"/statements/{statement.id}")


def test_a_role_that_came_and_went_within_the_sign_in_counts(web, admin, member):
    browsers = web(member), web(member)
    leave(join(member, Role.ACCESS), Role.ACCESS)
    assert is_signed_out_by(browsers[0], "/statements/")
    for role in ("moderator", "user"):
        users.change(member.id, {"role": role}, actor=admin)
    assert is_signed_out_by(browsers[1], "/queue/")


def test_a_page_that_one_never_had_only_leads_to_the_start_page(web):
    browser = web(user := staff("gus", Role.GUEST))
    leave(user, Role.ACCESS)
    assert not is_signed_out_by(browser, "/inbox/")
