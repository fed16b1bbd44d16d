"""Where invitations meet the rules for accounts."""

from datetime import timedelta

import pytest

from portal import settings
from portal.accounts import links, signup
from portal.accounts.sessions import Visitor
from portal.core.errors import NotFound
from portal.invitations import actions
from portal.models import Level, Link, LinkPurpose, User
from portal.policy.policy import Policy
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, PASSWORD, make_user, reload
from tests.support.invitations import ask, link_secret
from tests.support.mail import link_in

NEW = "newt@example.org"
ACCOUNT = {"username": "newt", "password": PASSWORD, "again": PASSWORD}


def test_by_invitation_only_the_link_makes_an_account_and_skips_no_second_factor(web, owner):
    settings.change({"sign_up": "invitation", "factor_for_others": True}, actor=OPERATOR)
    invitation, page = ask("invite", owner, email=NEW), web()
    assert page.get("/sign-up").status_code == 403
    arrived = page.post(f"/invitation/{link_secret(NEW)}", ACCOUNT, follow=True)
    assert "Add a second factor" in text_of(arrived)
    page.renew_token()
    assert "/profile/security" in page.post(f"/invitations/accept/?id={invitation.id}").location
    assert not Policy(User.get(username="newt")).allows(Level.EDITOR, "product")


def test_an_unconfirmed_sign_up_with_the_address_gets_nothing_and_gives_way(smtp, web, owner):
    squatter = signup.sign_up({"username": "squat", "email": NEW}, PASSWORD, Visitor())
    confirming = link_in(smtp.to(NEW)[0]).rpartition("/")[2]
    invitation = ask("invite", owner, email=NEW)
    assert invitation.user is None
    web().post(f"/invitation/{link_secret(NEW)}", ACCOUNT)
    assert (reload(invitation).user.username, reload(squatter).is_active) == ("newt", False)
    with pytest.raises(NotFound):
        links.find(confirming, LinkPurpose.CONFIRM)
    assert not Link.select().exists()


def test_support_cannot_steer_an_open_invitation_to_another_mailbox(
    api, clock, owner, editor, member
):
    support = api(make_user("sam", "support"))
    ask("invite", editor, email=NEW)
    assert support.patch("/users/pia", email=NEW).status_code == 403
    invitation = ask("invite", owner, user="pia")
    assert support.patch("/users/pia", email="mine@example.org").status_code == 403
    assert reload(member).email == member.email

    actions.decline(invitation.id, actor=member)
    clock.shift(timedelta(days=15))
    assert support.patch("/users/pia", email=NEW).json["email"] == NEW
