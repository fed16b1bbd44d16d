from datetime import UTC, datetime, timedelta

import peewee
import pytest

from portal.access import rights
from portal.accounts import users
from portal.app.worker import work_once
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import ExamCause, Level, LogEntry, LogEvent, ManagerRight, State, database
from portal.moderation import record_changes
from portal.policy.policy import Policy
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, make_product, make_user, propose, reload, score


@pytest.fixture
def keeper(product):
    """An admin of one record, for ten days."""
    user = make_user("kim")
    give(user, Level.ADMIN, record=product, valid_to="10d")
    return user


def test_a_grant_is_logged_with_who_and_why(admin, member):
    right = rights.grant(member, "product", Level.EDITOR, actor=admin, reason="Keeps the list")
    entry = LogEntry.get(event=LogEvent.GRANTED)
    assert (right.granted_by, entry.user, entry.about) == (admin, admin, member)
    assert (entry.new["level"], entry.new["reason"]) == ("editor", "Keeps the list")


def test_an_end_given_as_a_day_lasts_through_it_in_the_granters_zone(clock, member):
    granter = make_user("chicago", "admin", timezone="America/Chicago")
    clock.move_to(datetime(2030, 10, 27, 2, 0, tzinfo=UTC))  # 21:00 on the 26th there
    right = rights.grant(member, "product", Level.EDITOR, actor=granter, valid_to="2030-10-27")
    assert right.valid_to == datetime(2030, 10, 28, 5, 0, tzinfo=UTC)


def test_nobody_grants_to_themselves(admin):
    with pytest.raises(NotAllowed, match="themselves"):
        rights.grant(admin, "product", Level.EDITOR, actor=admin)


def test_a_moderator_does_not_grant(moderator, member):
    with pytest.raises(NotAllowed):
        rights.grant(member, "product", Level.VIEWER, actor=moderator)


def test_a_granter_gives_nothing_wider_or_longer_than_their_own(keeper, member, product):
    def grant(**options):
        return rights.grant(member, "product", Level.ADMIN, actor=keeper, **options)

    key, other = str(product.id), str(make_product("Rye").id)
    for too_much in (
        {"valid_to": "1d"},
        {"key": other, "valid_to": "1d"},
        {"key": key},
        {"key": key, "valid_to": "11d"},
    ):
        with pytest.raises(NotAllowed):
            grant(**too_much)
    assert grant(key=key, valid_to="9d").key == key


def test_a_granter_for_one_action_gives_no_other(member):
    granter = make_user("kim")
    give(granter, Level.ADMIN, action="update")
    with pytest.raises(NotAllowed):
        rights.grant(member, "product", Level.EDITOR, actor=granter)
    assert rights.grant(member, "product", Level.EDITOR, actor=granter, action="update").id


@pytest.mark.parametrize(
    ("target", "options", "field"),
    [
        ("steward_user", {}, "target"),
        ("product", {"key": "999"}, "key"),
        ("product", {"action": "dance"}, "action"),
        ("product", {"valid_from": "soon"}, "valid_from"),
        ("product", {"valid_to": "2001-01-01"}, "valid_to"),
        ("product", {"valid_to": "999999w"}, "valid_to"),
    ],
)
def test_a_wrong_grant_names_its_field(target, options, field, admin, member):
    with pytest.raises(Invalid) as refusal:
        rights.grant(member, target, Level.EDITOR, actor=admin, **options)
    assert list(refusal.value.fields) == [field]


def test_revoking_keeps_the_right_and_ends_it(admin, editor):
    right = rights.revoke(ManagerRight.get().id, actor=admin)
    assert (reload(right).revoked_by, Policy(editor).level("product")) == (admin, Level.VIEWER)
    with pytest.raises(Conflict):
        rights.revoke(right.id, actor=admin)
    with pytest.raises(peewee.IntegrityError), database.atomic():
        ManagerRight.delete().execute()


def test_revoking_a_granter_lists_what_they_granted_and_can_end_it(admin, keeper, member, product):
    own = ManagerRight.get(user=keeper)
    given = rights.grant(member, "product", Level.EDITOR, actor=keeper, key=own.key, valid_to="1d")
    assert rights.granted_under(Policy(admin), own) == [given]
    rights.revoke(own.id, actor=admin, also=[given.id])
    assert reload(given).revoked_by == admin


def test_rights_on_a_record_end_with_it(keeper, moderator, product):
    record_changes.delete("product", str(product.id), actor=moderator)
    assert ManagerRight.get(user=keeper).revoked_at is not None
    assert make_product("Rye").id > product.id


@pytest.mark.parametrize("how", ["revoked", "expired", "disabled"])
def test_submissions_of_an_author_who_lost_the_right_go_to_exam(
    how, clock, member, product, reviewers
):
    right = give(member, Level.EDITOR, valid_to="1d")
    waiting = [
        propose(product, member, price="3.00"),
        record_changes.create("product", {"name": "Rye"}, actor=member),
    ]
    if how == "revoked":
        rights.revoke(right.id, actor=OPERATOR)
    elif how == "disabled":
        users.change(member.id, {"status": "deleted"}, actor=OPERATOR)
    else:
        clock.shift(timedelta(days=1, seconds=1))
        assert work_once()
    assert [reload(each).exam_cause for each in waiting] == [ExamCause.RIGHT_LOST] * 2
    assert score(waiting[0], reviewers, 10, 10, 10).status is State.PENDING


def test_reviews_do_not_settle_for_an_expired_right_even_before_the_worker_ran(
    clock, member, product, reviewers
):
    give(member, Level.EDITOR, valid_to="1d")
    waiting = propose(product, member, price="3.00")
    clock.shift(timedelta(days=2))
    assert score(waiting, reviewers, 10, 10, 10).exam_cause is ExamCause.RIGHT_LOST


@pytest.mark.parametrize(
    ("call", "code", "cause"),
    [
        ("grant pia product editor --until never", 2, "--until: Enter a date"),
        ("group join statement-guest pia --from soon", 2, "--from: Enter a date"),
        ("grant pia product editor --row 99", 1, "--row: There is no such record"),
    ],
)
def test_a_period_that_cannot_be_read_is_a_wrong_call(call, code, cause, member):
    result = steward(*call.split())
    assert (result.exit_code, cause in result.stderr) == (code, True)


def test_support_reads_a_right_but_does_not_revoke_it(member):
    right = give(member, Level.EDITOR)
    with pytest.raises(NotAllowed, match="You may revoke only"):
        rights.revoke(right.id, actor=make_user("sam", role="support"))
    assert reload(right).revoked_at is None
