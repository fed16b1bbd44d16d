from datetime import timedelta

import peewee
import pytest

from portal.access import formatting, groups, rights
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import Group, Level, Membership, Verdict, now
from portal.policy.policy import Policy
from tests.support.factories import OPERATOR, give, make_user, propose, reload

DAY = timedelta(days=1)


@pytest.fixture
def team():
    group = groups.create("Stocktakers", actor=OPERATOR)
    give(group, Level.EDITOR)
    return group


@pytest.fixture
def owner():
    user = make_user("otto")
    give(user, Level.ADMIN, valid_to="10d")
    return user


def test_dating_back_and_ending_early_leave_the_past_alone(team, member, clock):
    before = now()
    clock.shift(DAY)
    membership = groups.add(team, member, actor=OPERATOR, valid_from=before - DAY)
    during = now()
    clock.shift(DAY)
    groups.end(membership.id, actor=member)

    seen = [Policy(member, at) for at in (before, during, now())]
    assert [policy.level("product") for policy in seen] == [0, 1, 0]
    assert [policy.group_ids for policy in seen] == [set(), {team.id}, set()]
    with pytest.raises(peewee.IntegrityError):
        Membership.delete().execute()


def test_leaving_sends_waiting_changes_to_exam(team, member, product):
    membership = groups.add(team, member, actor=OPERATOR)
    submission = propose(product, member, price="9")
    groups.end(membership.id, actor=OPERATOR)
    assert reload(submission).validation is Verdict.EXAM


def test_whoever_could_grant_all_its_rights_admits_but_not_for_longer(team, owner, member):
    for too_long in (None, "11d"):
        with pytest.raises(NotAllowed, match="Your own right ends"):
            groups.add(team, member, actor=owner, valid_to=too_long)
    groups.add(team, member, actor=owner, valid_to="9d")
    assert list(groups.members(team.id)) == [member]
    with pytest.raises(Conflict, match="already a member"):
        groups.add(team, member, actor=owner, valid_to="8d")
    with pytest.raises(NotAllowed, match="themselves"):
        groups.add(team, owner, actor=owner, valid_to="9d")


def test_a_right_of_the_group_that_is_yet_to_begin_counts_too(team, owner, member):
    later = give(team, Level.ADMIN, "category", valid_from=now() + 5 * DAY)
    with pytest.raises(NotAllowed, match="could grant all"):
        groups.add(team, member, actor=owner, valid_to="9d")
    rights.revoke(later.id, actor=OPERATOR)
    assert groups.add(team, member, actor=owner, valid_to="9d").granted_by == owner


@pytest.mark.parametrize("kind", ["builtin", "reserved", "without rights"])
def test_some_groups_are_for_administrators_to_fill(kind, owner, admin, member):
    group = Group.create(name="G", builtin=kind == "builtin", reserved=kind == "reserved")
    if kind != "without rights":
        give(group, Level.VIEWER)
    with pytest.raises(NotAllowed):
        groups.add(group, member, actor=owner, valid_to="1d")
    groups.add(group, member, actor=admin)
    assert Policy(member).group_ids == {group.id}


def test_only_administrators_add_groups_and_names_differ(team, owner, admin):
    with pytest.raises(NotAllowed):
        groups.create("Mine", actor=owner)
    with pytest.raises(Invalid, match="Another group"):
        groups.create("stocktakers", actor=admin)
    with pytest.raises(Conflict, match="in use"):
        groups.table.remove(team.id, actor=admin)


def test_the_list_counts_present_members_for_those_who_see_them(web, admin, member, editor):
    group = groups.create("Bakers", actor=admin, description="Early")
    groups.add(group, member, actor=admin)
    groups.end(groups.add(group, editor, actor=admin).id, actor=admin)
    assert "Members You Bakers Early 1 – statement-access" in web(admin).text("/groups/")
    assert "Description You Bakers Early Member statement-access" in web(member).text("/groups/")


def test_a_groups_page_says_who_admits_members(web, admin):
    group, others = groups.create("Bakers", actor=admin), "whoever could grant all its rights"
    ada, url = web(admin), f"/groups/details/?id={group.id}"
    assert others not in ada.text(url)
    give(group, Level.EDITOR)
    assert others in ada.text(url)


def test_the_descriptions_of_built_in_groups_are_translated(web, member):
    seeded = [group.description for group in Group.select().order_by(Group.id)]
    assert seeded == [str(each) for each in formatting.SEEDED_DESCRIPTIONS]
    page = web(member).get("/groups/", headers={"Accept-Language": "de"}).text
    assert [each for each in seeded if each in page] == []
    assert "Sieht offene und abgeschlossene Stellungnahmen ein." in page


def test_support_sees_a_membership_but_does_not_end_it(admin, member):
    membership = groups.add(groups.create("Bakers", actor=admin), member, actor=admin)
    with pytest.raises(NotAllowed, match="manages this group"):
        groups.end(membership.id, actor=make_user("sam", role="support"))
    assert reload(membership).revoked_at is None
