"""What the pages, the API and the log say about invitations and rights."""

import re
from datetime import timedelta

import pytest

from portal.access import groups, rights
from portal.invitations import actions, rules
from portal.invitations.resources import Resource
from portal.models import Level, LogEntry, ManagerRight, now
from portal.models.delivery import Notification
from portal.models.invitations import InvitationEvent
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, give, reload
from tests.support.invitations import PRODUCTS, ask

DAY = timedelta(days=1)


def test_an_approval_and_an_acceptance_take_a_message(api, web, owner, editor, member):
    invitation = ask("invite", editor, user="pia")
    approve, accept = (f"/invitations/{invitation.id}/{step}" for step in ("approve", "accept"))
    assert api(owner).post(approve, message="x" * 2001).status_code == 422
    assert api(owner).get(f"/invitations/{invitation.id}").json["steps"] == [
        "approve",
        "reject",
        "cancel",
    ]
    assert api(owner).post(approve, message="Prices only.").json["status"] == "approved"
    assert "Prices only." in web(member).text(f"/invitations/details/?id={invitation.id}")

    accepted = api(member).post(accept, message="Gladly.").json
    assert [(step["who"], step["message"]) for step in accepted["history"]] == [
        ("edda", None),
        ("otto", "Prices only."),
        ("pia", "Gladly."),
    ]
    told = Notification.get(Notification.user == editor, Notification.subject.startswith("Took"))
    assert "Gladly." in told.body


def test_the_page_offers_only_shorter_lengths_and_grants_the_chosen_one(web, owner, member):
    invitation, otto = ask("request", member, duration="30d"), web(owner)
    page = otto.get(f"/invitations/details/?id={invitation.id}").text
    assert re.findall(r'<option value="(\w+)">([^<]+)', page) == [
        ("8h", "8 hours"),
        ("1d", "1 day"),
        ("7d", "7 days"),
    ]
    otto.post(f"/invitations/approve/?id={invitation.id}", duration="7d", message="For a week.")
    right = ManagerRight.get_by_id(reload(invitation).outcome_id)
    assert right.valid_to - right.valid_from == 7 * DAY
    assert "For a week." in otto.text(f"/invitations/details/?id={invitation.id}")


def test_the_log_has_words_for_lengths_workflows_and_causes(web, admin, owner, member, team):
    invitation = ask("invite", owner, user="pia", duration="30d")
    rights.revoke(ManagerRight.get(user=owner).id, actor=admin)
    actions.accept(invitation.id, actor=member)
    rules.change(PRODUCTS, {"workflow": "add_and_inform"}, actor=admin)
    rules.change(Resource(group=team), {"review_days": 30}, actor=admin)
    ada, made = web(admin), LogEntry.get(event=InvitationEvent.CREATED)
    assert "Duration 30 days" in ada.text(f"/log/details/?id={made.id}")
    listed = ada.text("/log/")
    assert "Workflow – → Add and inform" in listed
    assert "Reason The approver can no longer give this" in listed
    assert "Changed Team Groups" in listed


def test_a_right_on_one_record_is_never_named_as_one_on_its_target(
    web, admin, owner, member, product
):
    narrow = rights.grant(
        member, "product", Level.EDITOR, actor=owner, key=str(product.id), action="update"
    )
    ada, title = web(admin), "pia: Editor on “Oats” in Products"
    assert title in ada.text(f"/rights/details/?id={narrow.id}")
    assert title in ada.text(f"/rights/details/?id={ManagerRight.get(user=owner).id}")
    assert "Editor on “Oats” in Products Only “Update”" in ada.text("/rights/")
    assert (
        ada.get("/rights/?export=csv")
        .text.splitlines()[0]
        .endswith("holder,level,target,key,valid_from,valid_to,state")
    )


def test_only_a_group_that_was_never_used_offers_its_deletion(web, admin, team):
    spare, ada = groups.create("Spare", actor=OPERATOR), web(admin)
    assert "/groups/delete/" in ada.get(f"/groups/details/?id={spare.id}").text
    assert "/groups/delete/" not in ada.get(f"/groups/details/?id={team.id}").text


@pytest.mark.parametrize("kind", ["rights", "memberships"])
def test_the_api_lists_what_is_held_in_a_period(api, admin, member, kind):
    today, group = now().date(), groups.create("Team", actor=OPERATOR)
    for start in (10, 20):
        period = {"valid_from": str(today + start * DAY), "valid_to": "2d"}
        give(member, Level.EDITOR, **period)
        groups.add(group, member, actor=OPERATOR, **period)
    ada = api(admin)

    def starts(query):
        return [each["valid_from"][:10] for each in ada.items(f"/{kind}?{query}")]

    assert starts(f"since={today + 12 * DAY}") == [str(today + 20 * DAY)]
    assert starts(f"until={today + 10 * DAY}") == [str(today + 10 * DAY)]
    assert starts(f"since={today + 12 * DAY}&until={today + 19 * DAY}") == []
    assert starts("in_force=true") == []
    assert list(ada.get(f"/{kind}?until=soon").json["errors"]) == ["until"]


def test_the_api_narrows_rights_and_invitations_as_the_pages_do(api, admin, editor, product):
    on_record = give(editor, Level.MODERATOR, record=product)
    ask("invite", editor, email="ann@example.org")
    bo, ada = ask("invite", editor, email="bo@example.org"), api(admin)
    for query in (f"key={product.id}", "level=moderator"):
        assert [each["id"] for each in ada.items(f"/rights?{query}")] == [on_record.id]
    assert [each["id"] for each in ada.items("/invitations?q=bo@")] == [bo.id]


def test_chosen_rules_are_listed_to_their_approvers_only(api, web, admin, owner, member):
    for target in ("product", "category"):
        rules.change(Resource(target), {"review_days": 30}, actor=admin)
    (own,) = api(owner).items("/invitation-rules/chosen")
    assert (own["target"], own["workflow"], own["review_days"]) == ("product", None, 30)
    assert api(member).items("/invitation-rules/chosen") == []
    assert "Categories" not in text_of(web(owner).get("/invitation-rules/")).split("Next review")[1]
