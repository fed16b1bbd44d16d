from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.access import standing_levels
from portal.accounts import users
from portal.core.errors import Invalid, NotAllowed
from portal.models import Group, Level, Membership, RoleId, Submission, now
from portal.moderation import permissions, record_changes
from portal.policy import scopes
from portal.policy.policy import Policy, holders
from tests.support.factories import (
    OPERATOR,
    close_to_users,
    give,
    make_product,
    make_user,
    propose,
    reload,
)
from tests.support.probes import rolled_back


@pytest.mark.parametrize(
    ("role", "on_products", "on_contributions"),
    [
        ("admin", Level.ADMIN, Level.ADMIN),
        ("moderator", Level.MODERATOR, Level.MODERATOR),
        ("support", Level.VIEWER, Level.MODERATOR),
        *(
            (role, Level.VIEWER, Level.VIEWER)
            for role in ("reviewer", "business", "private", "user")
        ),
    ],
)
def test_standing_levels_at_the_start(role, on_products, on_contributions):
    policy = Policy(make_user("someone", role))
    assert (policy.level("product"), policy.level("contribution")) == (
        on_products,
        on_contributions,
    )


def test_the_level_is_the_highest_of_role_and_rights(member, product):
    give(member, Level.EDITOR)
    give(member, Level.MODERATOR, record=product)
    policy = Policy(member)
    assert policy.level("product", str(product.id)) is Level.MODERATOR
    assert policy.level("product", "999") is Level.EDITOR
    assert policy.level("category") is Level.VIEWER


def test_a_right_counts_from_its_start_up_to_but_not_including_its_end(member):
    start, tick = now() + timedelta(days=1), timedelta(microseconds=1)
    end = give(member, Level.EDITOR, valid_from=start, valid_to="8h").valid_to
    levels = [Policy(member, at).level("product") for at in (start - tick, start, end - tick, end)]
    assert end == start + timedelta(hours=8)
    assert levels == [Level.VIEWER, Level.EDITOR, Level.EDITOR, Level.VIEWER]


def test_a_right_narrowed_to_an_action_allows_only_that(member, product):
    give(member, Level.EDITOR, action="update")
    assert propose(product, member, price="3.00").held
    with pytest.raises(NotAllowed):
        record_changes.delete("product", str(product.id), actor=member)


def test_a_right_on_a_record_does_not_allow_creating(member, product):
    give(member, Level.EDITOR, record=product)
    with pytest.raises(NotAllowed):
        record_changes.create("product", {"name": "Rye"}, actor=member)


def test_a_group_right_counts_while_the_membership_lasts(member):
    group = Group.create(name="Stocktakers")
    give(group, Level.EDITOR)
    ends = now() + timedelta(days=1)
    Membership.create(group=group, user=member, valid_to=ends)
    assert Policy(member).level("product") is Level.EDITOR
    assert Policy(member, ends).level("product") is Level.VIEWER


@pytest.mark.parametrize("status", ["not_confirmed", "deleted", "renew_password"])
def test_only_active_accounts_have_a_level(status, editor, product):
    users.change(editor.id, {"status": status}, actor=OPERATOR)
    assert Policy(reload(editor)).level("product") is None
    with pytest.raises(NotAllowed, match="not active"):
        propose(product, editor, price="3.00")


def test_access_can_be_worked_out_for_a_past_moment(member):
    as_user = now()
    users.change(member.id, {"role": "moderator"}, actor=OPERATOR)
    as_moderator = now()
    standing_levels.change({(RoleId.MODERATOR, "product"): None}, actor=OPERATOR)
    levels = [Policy(reload(member), at).level("product") for at in (as_user, as_moderator, now())]
    assert levels == [Level.VIEWER, Level.MODERATOR, None]


def test_administrators_cannot_be_locked_out_through_standing_levels(admin):
    with pytest.raises(Invalid):
        standing_levels.change({(RoleId.ADMIN, "product"): None}, actor=admin)


RIGHTS = st.lists(
    st.tuples(
        st.sampled_from(Level),
        st.sampled_from([None, 0, 1]),
        st.sampled_from([None, "create", "update", "delete"]),
    ),
    max_size=4,
)


def test_the_check_the_list_condition_and_the_reverse_question_agree(member, editor):
    products = [make_product("Oats"), make_product("Rye")]
    for each in products:
        propose(each, editor, stock=1)
        record_changes.delete("product", str(each.id), actor=editor)
    record_changes.create("product", {"name": "Spelt"}, actor=editor)
    close_to_users()

    @given(RIGHTS, st.sampled_from(Level))
    def agree(rights, level):
        with rolled_back():
            for held, index, action in rights:
                give(member, held, record=None if index is None else products[index], action=action)
            policy = Policy(member)
            listed = set(Submission.select().where(scopes.on_submission(policy, level)))
            for each in Submission.select():
                is_holder = member in list(holders(level, "product", each.key, each.action_id))
                assert permissions.has_level(policy, level, each) == (each in listed) == is_holder

    agree()
