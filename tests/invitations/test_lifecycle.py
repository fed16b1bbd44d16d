"""Lists of people, links, mails, and what time does to an invitation."""

import html
import re
from datetime import timedelta

import pytest

from portal import settings
from portal.accounts import users
from portal.app import worker
from portal.core import signals
from portal.core.errors import Conflict, Invalid, NotAllowed, NotFound, TooMany
from portal.invitations import actions, create, jobs, links, rules
from portal.invitations.resources import Resource
from portal.models import Level, LogEntry, ManagerRight, User, now
from portal.models.invitations import Invitation, InvitationType
from portal.moderation import record_changes
from portal.policy.transaction import writing
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, PASSWORD, close_to_users, give, make_user, reload
from tests.support.invitations import PRODUCTS, ask, link_secret, notices
from tests.support.mail import link_in
from tests.support.mail import text_of as mail_text
from tests.support.probes import dump, recorded_queries

DAY = timedelta(days=1)
NEW = "new@example.org"
FIVE = (
    "Ann Lee <ann@example.org>, not@an@address; edda@example.org\nbo@example.org gone@example.org"
)
OFFER = {"type": "invite", "target": "product", "level": "editor"}


@pytest.fixture
def gone():
    return users.change(make_user("gone").id, {"status": "D"}, actor=OPERATOR)


def test_five_addresses_of_which_three_fail(api, web, owner, editor, gone):
    answer = api(owner).post("/invitations/bulk", people=FIVE, **OFFER).json
    assert [each["email"] for each in answer["invitations"]] == [
        "ann@example.org",
        "bo@example.org",
    ]
    assert {each["who"]: each["cause"] for each in answer["failures"]} == {
        "not@an@address": "bad_address",
        "edda@example.org": "already_member",
        "gone@example.org": "disabled",
    }
    typed = {"people": FIVE.replace("bo@", "cy@"), "target": "product", "level": "editor"}
    page = text_of(web(owner).post("/invitations/new/?type=invite", typed))
    for line in (
        "1 of 5 went through",
        "ann@example.org Already invited",
        "not@an@address This is not a valid e-mail address.",
        "edda@example.org Already a member",
        "gone@example.org This account is disabled.",
    ):
        assert line in page


def test_causes_that_betray_an_account_show_to_approvers_only(api, web, owner, editor, gone):
    people = ["gone@example.org", "otto@example.org", NEW, "gone", "otto", "nobody"]
    answer = api(editor).post("/invitations/bulk", people=people, **OFFER).json
    assert [(e["status"], e["user"]) for e in answer["invitations"]] == [("created", None)] * 3
    assert [each["cause"] for each in answer["failures"]] == ["undisclosed"] * 3
    page = f"/invitations/details/?id={answer['invitations'][0]['id']}"
    assert "disabled" in web(owner).text(page)
    assert "disabled" not in web(editor).text(page)


def test_declining_does_not_tell_the_inviter_whose_address_it_is(api, web, owner, editor, member):
    invitation = actions.approve(ask("invite", editor, email=member.email).id, actor=owner)
    actions.decline(invitation.id, actor=member)
    path = f"/invitations/{invitation.id}"
    told = api(editor).get(path).json
    assert [step["who"] for step in told["history"]] == ["edda", "otto", None]
    assert (told["user"], told["modified_by"]) == (None, None)
    assert "· pia" not in web(editor).text(f"/invitations/details/?id={invitation.id}")
    assert api(owner).get(path).json["history"][-1]["who"] == "pia"


def test_a_refused_mail_sets_error_and_can_be_retried(smtp, web, owner):
    smtp.refuse[NEW] = "550 No such user"
    invitation = ask("invite", owner, email=NEW)
    smtp.deliver()
    assert (reload(invitation).status, reload(invitation).cause) == ("error", "mail_refused")
    assert notices(owner)[-1] == f"Failed: Invitation for {NEW}"
    assert "No such user" in web(owner).text(f"/invitations/details/?id={invitation.id}")
    smtp.refuse.clear()
    assert actions.retry(invitation.id, actor=owner).status == "approved"
    assert web().get(link_in(smtp.to(NEW)[0])).status_code == 200


def test_reminded_expired_invited_again_and_cleared_away(smtp, clock, owner):
    first = ask("invite", owner, email=NEW)
    old = link_secret(NEW)
    for days in (2, 1, 1):
        clock.shift(days * DAY)
        jobs.remind()
    invited, reminded = smtp.to(NEW)
    assert link_in(invited) == link_in(reminded)
    assert old not in str(dump())

    clock.shift(10 * DAY)
    with pytest.raises(NotFound):
        links.open_link(old)
    second = ask("invite", owner, email=NEW)
    new = link_secret(NEW)
    links.create_account(new, {"username": "newt"}, PASSWORD)
    for dead in (old, new):
        with pytest.raises(NotFound):
            links.create_account(dead, {"username": "again"}, PASSWORD)

    assert worker.work_once()
    assert (reload(first).status, reload(second).status) == ("expired", "approved")
    entries = LogEntry.select().count()
    clock.shift(90 * DAY)
    jobs.delete_old_invitations()
    assert (list(Invitation.select()), LogEntry.select().count()) == ([second], entries)


def test_a_duration_counts_from_when_the_right_begins(clock, owner, member):
    invitation = ask("invite", owner, user="pia", duration="30d")
    clock.shift(5 * DAY)
    right = ManagerRight.get_by_id(actions.accept(invitation.id, actor=member).outcome_id)
    assert right.valid_to - right.valid_from == 30 * DAY
    assert now() - right.valid_from < timedelta(minutes=1)


def test_a_link_attaches_only_to_the_account_with_that_address(web, owner, editor):
    invitation = ask("invite", owner, email=NEW)
    secret, later = link_secret(NEW), make_user("newt", email=NEW)
    with pytest.raises(NotAllowed, match="another address"):
        links.attach(secret, actor=editor)
    with pytest.raises(Conflict, match="Sign in"):
        links.create_account(secret, {"username": "twin"}, PASSWORD)
    assert "An account has this address" in web().text(f"/invitation/{secret}")
    assert "Accept" in text_of(web(later).post(f"/invitation/{secret}", follow=True))
    assert actions.accept(invitation.id, actor=later).status == "accepted"


def test_a_closed_portal_makes_no_account(owner):
    settings.change({"sign_up": "closed"}, actor=OPERATOR)
    ask("invite", owner, email=NEW)
    with pytest.raises(NotAllowed, match="no new accounts"):
        links.create_account(link_secret(NEW), {"username": "newt"}, PASSWORD)
    assert User.get_or_none(username="newt") is None


def test_cancelling_kills_the_link_and_the_unsent_mail(smtp, owner, editor):
    invitation = actions.approve(ask("invite", editor, email=NEW).id, actor=owner)
    secret = link_secret(NEW)
    assert actions.cancel(invitation.id, actor=editor).status == "cancelled"
    with pytest.raises(NotFound):
        links.open_link(secret)
    assert smtp.to(NEW) == []


def test_a_record_has_its_targets_rules_until_it_has_its_own(smtp, owner, member, product):
    record = Resource("product", str(product.id))
    with pytest.raises(Invalid, match="must contain"):
        rules.change(PRODUCTS, {"mail_text": "Welcome"}, actor=owner)
    rules.change(PRODUCTS, {"mail_text": "All of {what}: {link}"}, actor=owner)
    ask("invite", owner, resource=record, email=NEW)
    give(member, Level.ADMIN, record=product)
    rules.change(record, {"mail_text": "Just oats. {link}"}, actor=member)
    ask("invite", owner, resource=record, email="b@example.org")
    assert mail_text(smtp.to(NEW)[0]).startswith("All of Editor on “Oats” in Products: http")
    assert mail_text(smtp.to("b@example.org")[0]).startswith("Just oats.")
    with pytest.raises(NotAllowed):
        rules.change(record, {"workflow": "add_and_inform"}, actor=member)


def test_asking_for_a_hidden_record_reveals_nothing(api, web, owner, member, product):
    close_to_users()
    client, asked = api(member), {"type": "request", "target": "product", "level": "viewer"}
    there, absent = (client.post("/invitations", key=key, **asked) for key in (product.id, 999))
    assert (there.status_code, absent.status_code) == (201, 201)
    with pytest.raises(Conflict, match="no such record"):
        actions.approve(absent.json["id"], actor=owner)
    actions.reject(there.json["id"], actor=owner)
    pages = (
        "/invitations/",
        "/notifications/",
        f"/why/?action=view&target=product&key={product.id}",
    )
    assert all("Oats" not in web(member).text(page) for page in pages)


def test_the_invitee_sees_neither_the_note_nor_what_is_unapproved(api, owner, editor, member):
    invitation = ask("invite", editor, user="pia", note="Keep an eye on her")
    client = api(member)
    assert client.items("/invitations") == []
    assert [each for each in client.items("/log") if "invitation" in each["event"]] == []
    actions.approve(invitation.id, actor=owner)
    assert [each["note"] for each in client.items("/invitations?waiting=true")] == [None]
    assert api(owner).items("/invitations?user=pia&status=approved")[0]["note"] == invitation.note


def test_deleting_a_record_cancels_its_invitations(owner, member, product):
    invitation = ask("invite", owner, resource=Resource("product", str(product.id)), user="pia")
    record_changes.delete("product", str(product.id), actor=owner)
    assert (reload(invitation).status, reload(invitation).cause) == ("cancelled", "record_gone")


def test_a_person_has_only_so_many_waiting(editor):
    settings.change({"most_unapproved": 2}, actor=OPERATOR)
    offer = create.Offer(InvitationType.INVITE, PRODUCTS, Level.EDITOR)
    with pytest.raises(TooMany):
        create.create_many(offer, "a@example.org b@example.org c@example.org", actor=editor)
    assert Invitation.select().count() == 0


def test_the_overview_says_on_whom_they_wait(api, web, clock, owner, editor, member):
    ask("request", member)
    clock.shift(2 * DAY)
    ask("invite", editor, email="b@example.org")
    ask("invite", owner, email=NEW)
    queues = api(owner).get("/invitations/overview").json["queues"]
    assert [(q["status"], q["count"], q["waits_for"]) for q in queues] == [
        ("created", 2, ["otto"]),
        ("approved", 1, [NEW]),
    ]
    assert "Products Approval otto 2 2 days" in web(owner).text("/invitations/overview/")
    assert api(member).get("/invitations/overview").json["counts"]["created"] == 1


def test_lists_cost_the_same_for_one_row_and_for_many(api, web, owner, editor, product):
    def counts():
        with recorded_queries() as queries:
            (
                pages.text("/invitations/"),
                pages.text("/rights-timeline/"),
                client.items("/invitations"),
            )
            client.items("/who?action=update&target=product")
        return len(queries)

    pages, client, record = web(owner), api(owner), Resource("product", str(product.id))
    found = []
    for names in (["a"], ["b", "c", "d"]):
        for user in map(make_user, names):
            actions.approve(ask("request", user, resource=record).id, actor=owner)
        found.append(counts())
    assert found[0] == found[1]


def test_erasing_a_person_takes_their_address_along(owner, editor):
    ask("invite", editor, email=NEW, message="Dear Newt")
    person = make_user("newt", email=NEW)
    with writing(OPERATOR):
        signals.erasing.send(person, actor=OPERATOR)
    entries = LogEntry.select().where(LogEntry.target == "steward_invitation")
    assert Invitation.select().count() == 0
    assert [entry.new for entry in entries] == [None, None]


def test_an_export_holds_what_the_list_shows_and_no_more(web, owner, editor, member):
    actions.approve(ask("invite", editor, email="PIA@example.org").id, actor=owner)
    link = re.search(r'href="([^"]*csv[^"]*)"', web(editor).get("/invitations/").text)[1]
    exported = web(editor).get(html.unescape(link)).text
    assert "PIA@example.org,Invitation,Editor on Products" in exported
    assert "pia" not in exported
