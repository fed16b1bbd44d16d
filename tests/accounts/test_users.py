from decimal import Decimal

import pytest

from portal.accounts import details, users
from portal.core.errors import Conflict, Invalid, NotAllowed, NotFound
from portal.models import LogEntry, RoleId, StatusId, User
from tests.support.factories import OPERATOR, make_user, reload

STREET = {"street": "Mill Lane", "house_number": "4", "postal_code": "1", "locality": "Combe"}


@pytest.fixture
def support():
    return make_user("sam", "support")


def test_the_defaults_of_a_user():
    user = User()
    assert (user.role_id, user.status_id) == (6, 2)
    assert (user.trust_level, user.open_fees, user.reward_points, user.trigger_frequency) == (
        0,
        0,
        0,
        10,
    )


def test_names_and_addresses_are_unique_whatever_the_case():
    make_user("Ärger", email="Post@example.org")
    with pytest.raises(Invalid) as refusal:
        make_user("ärGER", email="post@EXAMPLE.org")
    assert list(refusal.value.fields) == ["username", "email"]


@pytest.mark.parametrize(
    "raw",
    [
        {"username": "a b"},
        {"username": "x" * 51},
        {"email": "nobody"},
        {"email": ""},
        {"role": "king"},
        {"timezone": "Mars"},
        {"phone": "1" * 21},
        {"reward_points": 9},
    ],
)
def test_a_wrong_value_is_named(raw):
    with pytest.raises(Invalid) as refusal:
        users.add({"username": "new", "email": "new@example.org"} | raw, actor=OPERATOR)
    assert refusal.value.fields.keys() == raw.keys()


def test_a_person_is_shown_by_alias_then_name_then_username():
    full = {"first_name": "Pia", "last_name": "Novak"}
    shown = [str(User(username="pia", **each)) for each in ({"alias": "P", **full}, full, {})]
    assert shown == ["P", "Pia Novak", "pia"]


def test_a_change_is_logged_with_before_and_after(admin, member):
    users.change(member.id, {"role": "reviewer", "phone": None}, actor=admin)
    entry = LogEntry.select().order_by(LogEntry.id.desc()).get()
    assert (entry.user, entry.old, entry.new) == (admin, {"role": "user"}, {"role": "reviewer"})


@pytest.mark.parametrize(
    "raw", [{"role": "admin"}, {"open_fees": "0"}, {"trigger_frequency": 99}, {"reward_points": 9}]
)
def test_people_do_not_raise_themselves(raw, member):
    with pytest.raises(NotAllowed):
        users.change(member.id, raw, actor=member)


def test_members_do_not_see_each_other(member, editor):
    with pytest.raises(NotFound):
        users.change(editor.id, {"alias": "x"}, actor=member)


def test_support_edits_fees_but_no_role(support, member):
    assert users.change(member.id, {"open_fees": "4.50"}, actor=support).open_fees == Decimal(
        "4.50"
    )
    with pytest.raises(NotAllowed):
        users.change(member.id, {"role": "moderator"}, actor=support)


@pytest.mark.parametrize("raw", [{"email": "taken-over@example.org"}, {"status": "deleted"}])
def test_support_changes_address_and_status_only_of_plain_members(
    raw, support, member, editor, moderator
):
    for powerful in (editor, moderator):
        with pytest.raises(NotAllowed):
            users.change(powerful.id, raw, actor=support)
    assert users.change(member.id, raw, actor=support) == member


@pytest.mark.parametrize("raw", [{"role": "user"}, {"status": "deleted"}])
def test_the_last_administrator_stays(raw, admin):
    with pytest.raises(Conflict, match="last active"):
        users.change(admin.id, raw, actor=admin)
    assert (reload(admin).role_id, reload(admin).status_id) == (RoleId.ADMIN, StatusId.ACTIVE)
    make_user("second", "admin")
    assert users.change(admin.id, raw, actor=admin) == admin


def test_moderators_see_names_and_trust_only(api, web, moderator, member):
    shown = api(moderator).get("/users/pia").json
    assert (shown["username"], shown["trust_level"], shown["email"], shown["role"]) == (
        "pia",
        0,
        None,
        None,
    )
    page = web(moderator)
    assert member.email not in page.text("/users/") + page.text(f"/users/details/?id={member.id}")
    assert "Nothing matches" in page.text("/users/?q=pia@example")


def test_a_person_has_one_main_address_and_one_value_list_per_key(member):
    details.addresses.add(STREET, actor=member)
    with pytest.raises(Invalid, match="main address"):
        details.addresses.add(STREET, actor=member)
    added = details.attributes.add({"key": "skills", "value": "baking\nbooks"}, actor=member)
    assert reload(added).value == ["baking", "books"]
    with pytest.raises(Invalid, match="already"):
        details.attributes.add({"key": "skills", "value": "more"}, actor=member)


def test_nobody_adds_an_address_to_somebody_else(member, editor):
    with pytest.raises(NotAllowed):
        details.addresses.add(STREET | {"user": editor.username}, actor=member)
