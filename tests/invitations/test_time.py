"""Warnings, extensions, the timeline and access reviews."""

from datetime import timedelta

import pytest

from portal.access import groups, rights
from portal.core.errors import Conflict, NotAllowed, NotFound
from portal.invitations import access_reviews, actions, extensions, jobs, rules
from portal.invitations.resources import Resource
from portal.models import Level, ManagerRight, Membership
from portal.models.invitations import AccessReview
from portal.policy.policy import Policy
from tests.support.factories import OPERATOR, give, propose, reload
from tests.support.invitations import PRODUCTS, notices

DAY = timedelta(days=1)


def warnings(user):
    jobs.warn_of_ending_access()
    return [each for each in notices(user) if "ends soon" in each]


def test_holders_are_warned_14_days_and_1_day_before(clock, member, moderator, team):
    give(team, Level.EDITOR, valid_to="30d")
    groups.add(team, moderator, actor=OPERATOR, valid_to="30d")
    counts = []
    for days in (15.9, 0.2, 12, 1, 0.5, 5):
        clock.shift(days * DAY)
        counts.append(len(warnings(member)))
    assert counts == [0, 1, 1, 2, 2, 2]
    # Her role gives more than the group's right, so only the membership is worth a warning.
    assert warnings(moderator) == ["Your access ends soon: Member of Team"] * 2


def test_an_extension_takes_one_click_and_follows_without_a_gap(clock, web, owner, member):
    right = give(member, Level.EDITOR, valid_to="30d", action="update")
    clock.shift(20 * DAY)
    page = web(member).post(f"/invitations/extend/?right={right.id}")
    with pytest.raises(Conflict, match="Already invited"):
        extensions.extend(ManagerRight, right.id, actor=member)
    extension = actions.approve(page.location.partition("=")[2], actor=owner)
    following = ManagerRight.get_by_id(extension.outcome_id)
    assert (following.valid_from, following.action_id) == (right.valid_to, "update")
    assert following.valid_to == right.valid_to + 30 * DAY
    assert warnings(member) == []

    rights.revoke(right.id, actor=owner)
    assert reload(following).revoked_at is not None


def test_what_was_revoked_is_not_extended(admin, member, editor, team):
    membership = groups.add(team, editor, actor=OPERATOR, valid_to="5d")
    with pytest.raises(NotFound):
        extensions.extend(Membership, membership.id, actor=member)
    extension = extensions.extend(Membership, membership.id, actor=editor)
    groups.end(membership.id, actor=admin)
    with pytest.raises(Conflict, match="revoked"):
        actions.approve(extension.id, actor=admin)


def test_the_timeline_shows_what_was_held_in_its_period(clock, web, owner, member, editor):
    give(member, Level.MODERATOR, valid_to="1d")
    assert "pia Moderator on Products" in web(owner).text("/rights-timeline/")
    assert "edda" not in web(member).text("/rights-timeline/")
    clock.shift(40 * DAY)
    page = web(owner).text("/rights-timeline/")
    assert ("pia" in page, "edda Editor on Products" in page) == (False, True)


def test_a_review_keeps_or_ends_each_right(api, admin, owner, editor, member, team, product):
    give(team, Level.MODERATOR, record=product)
    proposed = propose(product, editor, price="9")
    with pytest.raises(NotAllowed):
        access_reviews.start(PRODUCTS, actor=editor)
    review = access_reviews.start(PRODUCTS, actor=owner)
    with pytest.raises(Conflict, match="still open"):
        access_reviews.start(PRODUCTS, actor=admin)
    listed = api(admin).items(f"/access-reviews/{review.id}/items")
    items = {each["user"] or each["group"]: each for each in listed}
    assert items["edda"]["last_activity"] == proposed.entry.time.isoformat()
    assert items["Team"]["last_activity"] is None

    with pytest.raises(NotAllowed, match="their own"):
        access_reviews.decide(review.id, {items["otto"]["id"]: True}, actor=owner)
    access_reviews.decide(
        review.id, {items["edda"]["id"]: True, items["Team"]["id"]: False}, actor=owner
    )
    with pytest.raises(Conflict, match="meanwhile"):
        access_reviews.decide(review.id, {items["edda"]["id"]: False}, actor=admin)
    assert [Policy(user).level("product", str(product.id)) for user in (editor, member)] == [1, 0]
    assert reload(review).closed_at is None
    assert access_reviews.decide(review.id, {items["otto"]["id"]: True}, actor=admin).closed_at


def test_reviews_recur_and_close_when_nothing_is_left(clock, admin, member, team):
    rules.change(Resource(group=team), {"review_days": 30}, actor=admin)
    counts = []
    for days in (29, 2, 31):
        clock.shift(days * DAY)
        jobs.advance_access_reviews()
        counts.append(AccessReview.select().count())
    assert counts == [0, 1, 1]
    assert notices(admin) == ["Please review who has access to the group Team"]
    groups.end(Membership.get().id, actor=member)
    jobs.advance_access_reviews()
    assert AccessReview.get().closed_at
