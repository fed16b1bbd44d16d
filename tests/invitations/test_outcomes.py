"""Every type of invitation, for every kind of invitee, under every workflow."""

import itertools
import re
import sys

import pytest

from portal.access import groups, rights
from portal.core.errors import Conflict, Invalid, NotAllowed, NotFound, SetupError
from portal.invitations import actions, links, listing, permissions, rules, workflows
from portal.invitations.resources import Resource
from portal.models import Agent, Level, User
from portal.models.invitations import Cause, Invitation
from portal.policy.policy import Policy
from tests.support.factories import OPERATOR, PASSWORD, ROOT, give, make_user, reload
from tests.support.invitations import PRODUCTS, ask, link_secret, notices
from tests.support.probes import at_once, rolled_back

WORKFLOWS = ("approve_and_accept", "add_and_inform")
INVITEES = {
    "user": {"user": "pia"},
    "address of an account": {"email": "PIA@example.org"},
    "new address": {"email": "new@example.org"},
    "group": {"group": "Team"},
}
# The type, the level held before, the one asked for, and the one held in the end.
CASES = {
    "invite": ("invite", None, Level.EDITOR, Level.EDITOR),
    "raise": ("change_role", Level.EDITOR, Level.MODERATOR, Level.MODERATOR),
    "lower": ("change_role", Level.MODERATOR, Level.EDITOR, Level.EDITOR),
    "uninvite": ("uninvite", Level.EDITOR, None, Level.VIEWER),
}


def level_of(user):
    return Policy(user).level("product")


@pytest.mark.parametrize("workflow", WORKFLOWS)
@pytest.mark.parametrize("invitee", INVITEES)
@pytest.mark.parametrize("case", CASES)
def test_each_combination(case, invitee, workflow, owner, editor, member, team):
    kind, before, wanted, after = CASES[case]
    rules.change(PRODUCTS, {"workflow": workflow}, actor=owner)
    if before:
        give(team if invitee == "group" else member, before)
    unchanged, outsider = level_of(member), make_user("nils")
    who = INVITEES[invitee]

    with pytest.raises(NotAllowed):
        ask(kind, outsider, wanted, **who)
    if invitee == "new address" and kind != "invite":
        with pytest.raises(Invalid, match="No account"):
            ask(kind, owner, wanted, **who)
        with pytest.raises(Conflict, match="No account"):
            actions.approve(ask(kind, editor, wanted, **who).id, actor=owner)
        return

    for inviter, ending in itertools.product((editor, owner), ("yes", "rejected", "declined")):
        with rolled_back():
            invitation, person = ask(kind, inviter, wanted, **who), member
            if inviter == editor:
                assert (invitation.status, level_of(member)) == ("created", unchanged)
                with pytest.raises(NotAllowed):
                    actions.approve(invitation.id, actor=editor)
                with pytest.raises(NotFound):
                    actions.accept(invitation.id, actor=member)
                if ending == "rejected":
                    assert actions.reject(invitation.id, actor=owner).status == "rejected"
                    assert level_of(member) == unchanged
                    continue
                invitation = actions.approve(invitation.id, actor=owner)

            if invitee == "new address":
                assert invitation.status == "approved"
                secret = link_secret("new@example.org")
                if ending == "declined":
                    links.decline(secret)
                    assert reload(invitation).status == "declined"
                    continue
                invitation = links.create_account(secret, {"username": "newt"}, PASSWORD)
                person = User.get(username="newt")
            is_offer = case in ("invite", "raise") and invitee != "group"
            if is_offer and workflow == "approve_and_accept":
                assert (invitation.status, level_of(person)) == ("approved", unchanged)
                with pytest.raises(NotAllowed):
                    actions.accept(invitation.id, actor=owner)
                if ending == "declined":
                    assert actions.decline(invitation.id, actor=person).status == "declined"
                    assert level_of(person) == unchanged
                    continue
                invitation = actions.accept(invitation.id, actor=person)
            elif invitee != "new address":
                assert re.match("You are now|Your access to Products has", notices(person)[-1])
            assert (invitation.status, level_of(person)) == ("accepted", after)
            assert invitation.approved_by == owner


@pytest.mark.parametrize("workflow", WORKFLOWS)
def test_a_request_is_for_oneself_and_accepted_by_its_approval(workflow, owner, member, team):
    rules.change(PRODUCTS, {"workflow": workflow}, actor=owner)
    for other in ({"user": "otto"}, {"email": "new@example.org"}, {"group": "Team"}):
        with pytest.raises(Invalid, match="for yourself"):
            ask("request", member, **other)
    refused = actions.reject(ask("request", member).id, actor=owner, message="Not yet.")
    assert (refused.status, refused.answer, level_of(member)) == ("rejected", "Not yet.", 0)

    request = ask("request", member, email=member.email)
    assert (request.status, notices(owner)[-1]) == ("created", "To approve: Request for pia")
    assert actions.approve(request.id, actor=owner).status == "accepted"
    assert level_of(member) is Level.EDITOR
    entries = listing.histories(Policy(Agent.SYSTEM), [request])[request.id]
    history = [(entry.user.username, entry.event.name) for entry in entries]
    assert history == [("pia", "CREATED"), ("otto", "APPROVED"), ("otto", "ACCEPTED")]


@pytest.mark.parametrize("workflow", WORKFLOWS)
def test_a_group_as_the_resource(workflow, owner, admin, member, editor, team):
    joining = Resource(group=team)
    give(team, Level.MODERATOR)
    rules.change(joining, {"workflow": workflow}, actor=owner)
    with pytest.raises(NotAllowed):
        ask("invite", editor, resource=joining, user="otto")
    with pytest.raises(Invalid, match="member of a group"):
        ask("invite", owner, resource=joining, group="Team")
    with pytest.raises(Invalid, match="no level"):
        ask("change_role", owner, resource=joining, user="pia")

    invitation = actions.approve(
        ask("invite", member, resource=joining, user="edda").id, actor=owner
    )
    if workflow == "approve_and_accept":
        assert level_of(editor) is Level.EDITOR
        actions.accept(invitation.id, actor=editor)
    assert level_of(editor) is Level.MODERATOR
    assert ask("uninvite", owner, resource=joining, email=editor.email).status == "accepted"
    assert level_of(editor) is Level.EDITOR
    actions.approve(ask("request", editor, resource=joining).id, actor=admin)
    assert set(groups.members(team.id)) == {member, editor}


def test_nobody_approves_what_is_for_them(admin, owner, editor, team):
    groups.add(team, owner, actor=OPERATOR)
    for invitation, judge in (
        (ask("request", admin), admin),
        (ask("uninvite", editor, email=owner.email), owner),
        (ask("invite", owner, group="Team"), owner),
    ):
        assert invitation.status == "created"
        for step in (actions.approve, actions.reject):
            with pytest.raises(NotAllowed, match="about you"):
                step(invitation.id, actor=judge)


def test_anyone_gives_up_their_own_right_at_once(editor):
    assert ask("uninvite", editor).status == "accepted"
    assert level_of(editor) is Level.VIEWER
    with pytest.raises(Conflict, match="nothing of their own"):
        ask("uninvite", editor)


def test_uninviting_ends_the_own_right_and_says_what_remains(owner, member, team):
    give(member, Level.MODERATOR)
    give(team, Level.EDITOR)
    removal = ask("uninvite", owner, user="pia")
    assert actions.remaining_access(Policy(owner), removal) == [
        "The role User gives the level Viewer on Products.",
        "A right of the group Team gives the level Editor on Products.",
    ]


def test_the_last_admin_of_a_resource_stays(admin, owner, member, team):
    for kind, actor in (("uninvite", admin), ("change_role", admin), ("uninvite", owner)):
        with pytest.raises(Conflict, match="last admin"):
            ask(kind, actor, user="otto")
    give(team, Level.ADMIN)
    assert ask("change_role", admin, user="otto").status == "accepted"
    with pytest.raises(Conflict, match="last admin"):
        ask("uninvite", admin, resource=Resource(group=team), user="pia")
    with pytest.raises(Conflict, match="last admin"):
        ask("uninvite", admin, group="Team")


def test_a_changed_level_keeps_its_period_and_a_short_raise_keeps_the_right_below(owner, member):
    old = give(member, Level.MODERATOR, valid_to="20d")
    ask("change_role", owner, user="pia")
    actions.accept(
        ask("change_role", owner, Level.ADMIN, user="pia", duration="1d").id, actor=member
    )
    higher, lower = rights.held_by(member, "product", None)
    assert (higher.level, lower.level, lower.valid_to) == (Level.ADMIN, Level.EDITOR, old.valid_to)


def test_two_approvals_at_once_give_one_right(owner, admin, member):
    request = ask("request", member)
    results = at_once(
        [lambda who=who: actions.approve(request.id, actor=who) for who in (owner, admin)]
    )
    assert sorted(type(each).__name__ for each in results) == ["Conflict", "Invitation"]
    assert len(rights.held_by(member, "product", None)) == 1


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a distribution with one entry point on the path, as pip would."""

    def with_entry_point(source, entry):
        (tmp_path / "two_approvers.py").write_text(source)
        info = tmp_path / "two_approvers-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: two-approvers\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[steward.workflows]\n{entry}\n")
        monkeypatch.syspath_prepend(tmp_path)
        workflows.installed.cache_clear()

    yield with_entry_point
    sys.modules.pop("two_approvers", None)
    workflows.installed.cache_clear()


def test_the_third_workflow_of_the_manual_needs_two_approvers(install, owner, admin, member):
    manual = (ROOT / "docs" / "invitations.md").read_text()
    source = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    install(source, re.search(r'two_approvers = ".*"', manual)[0].replace('"', ""))
    rules.change(PRODUCTS, {"workflow": "two_approvers"}, actor=owner)

    invitation = ask("invite", owner, user="pia")
    assert invitation.status == "created"
    with pytest.raises(Conflict, match="another approver"):
        actions.approve(invitation.id, actor=owner)
    waiting = [Invitation.select().where(permissions.waits_for(Policy(u))) for u in (owner, admin)]
    assert [each.count() for each in waiting] == [0, 1]
    assert actions.approve(invitation.id, actor=admin).status == "approved"
    with rolled_back():
        rights.revoke(rights.held_by(owner, "product", None)[0].id, actor=admin)
        assert actions.accept(invitation.id, actor=member).cause is Cause.AUTHORITY
    actions.accept(invitation.id, actor=member)
    assert level_of(member) is Level.EDITOR


def test_an_entry_point_that_is_no_workflow_is_named(install):
    install("Nothing = 1", "odd = two_approvers:Nothing")
    with pytest.raises(SetupError, match="'odd'"):
        workflows.installed()
