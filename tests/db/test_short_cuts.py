"""What is done by a short cut for speed must come out as it does the long way."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import peewee
import pytest
from babel import dates
from peewee import ModelSelect

from portal.access import rights, standing_levels
from portal.models import (
    Level,
    LogEntry,
    Product,
    Submission,
    User,
)
from portal.models.fields import MoneyField
from portal.models.prepared import prepared
from portal.moderation import record_changes
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.query_cache import scoped
from portal.views.web import datetimes, diff


def described(rows):
    return [
        (repr(sorted(row.__data__.items())), row.dirty_fields, described(row.__rel__.values()))
        for row in rows
        if row is not None
    ]


@pytest.mark.parametrize("model", [User, Product, Submission, LogEntry])
def test_rows_are_fetched_as_peewee_fetches_them(model, editor, product):
    record_changes.update("product", str(product.id), {"price": "2.50"}, actor=editor)
    ours, theirs = (q.order_by(model.id) for q in (model.select(), ModelSelect(model, [model])))

    assert described(ours) == described(ours.clone().iterator()) == described(theirs) != []
    assert repr(list(ours.tuples())) == repr(list(theirs.tuples()))
    assert list(ours.where(model.id == 0)) == list(ours.where(model.id == 0).tuples()) == []


@pytest.mark.parametrize("kind", [peewee.JOIN.INNER, peewee.JOIN.LEFT_OUTER])
def test_joined_rows_are_fetched_as_peewee_fetches_them(kind, editor, product):
    record_changes.update("product", str(product.id), {"price": "2.50"}, actor=editor)
    ours, theirs = (
        query.join(User, kind, on=Submission.author == User.id).order_by(Submission.id)
        for query in (
            Submission.select(Submission, User),
            ModelSelect(Submission, [Submission, User]),
        )
    )
    assert described(ours) == described(theirs) != []


def test_a_row_saves_what_was_set_and_no_more(editor):
    stale = User.get_by_id(editor.id)
    User.update(alias="Meanwhile").where(User.id == editor.id).execute()
    stale.phone, stale.credit = "123", Decimal("1.50")
    assert (stale.save(), stale.save()) == (1, False)
    stale.credit = User.credit - stale.credit  # peewee's own way
    stale.save()
    assert [(u.alias, u.phone, u.credit) for u in User.select().where(User.id == editor.id)] == [
        ("Meanwhile", "123", 0)
    ]


@pytest.mark.parametrize("minor", [0, 5, 99, 100, 123_456_789, -5, -100, -1234])
def test_money_is_spelled_as_its_decimal_is(minor):
    assert MoneyField.spelled(minor) == str(MoneyField().python_value(minor))


def test_a_prepared_query_takes_new_arguments_each_time(moderator, editor):
    @prepared
    def named(name, before):
        return User.select().where(User.username == name, User.created_at < before)

    later, earlier = datetime(2999, 1, 1, tzinfo=UTC), datetime(1999, 1, 1, tzinfo=UTC)
    assert named("mona", later) == [moderator]
    assert named("edda", later) == [editor]
    assert named("edda", earlier) == []


def test_a_prepared_query_takes_lists_of_any_length(moderator, editor):
    @prepared
    def among(names, but):
        return User.select().where(User.username << names, User.id != but).order_by(User.id)

    assert among(["edda", "mona", "?", "%s"], 0) == sorted([moderator, editor], key=User.get_id)
    assert among(["mona"], moderator.id) == []


def test_a_scoped_query_follows_the_rights_and_the_time(admin, member, editor, product):
    built = []

    @scoped
    def seen(policy):
        built.append(policy)
        recent = Submission.created_at <= policy.at
        return scopes.submissions(policy).where(recent, Submission.author == editor)

    case = record_changes.update("product", str(product.id), {"price": "2.50"}, actor=editor)
    standing_levels.change({(member.role_id, "product"): None}, actor=admin)
    assert seen(Policy(member)) == []
    right = rights.grant(member, "product", Level.VIEWER, actor=admin)
    assert seen(Policy(member)) == [case]
    later = record_changes.update("product", str(product.id), {"stock": 7}, actor=editor)
    assert set(seen(Policy(member))) == {case, later}
    rights.revoke(right.id, actor=admin)
    assert seen(Policy(member)) == []
    assert len(built) == 2


def test_a_scoped_query_with_a_time_of_its_own_is_not_remembered(member):
    since = [datetime(1999, 1, 1, tzinfo=UTC), datetime(2999, 1, 1, tzinfo=UTC)]
    joined = scoped(lambda policy: scopes.users(policy).where(User.created_at > since.pop()))
    assert (joined(Policy(member)), joined(Policy(member))) == ([], [member])


@pytest.mark.parametrize("seconds", [1, 89, 91, 3000, 5500, 90_000, 700_000, 4 * 10**6, 10**8])
def test_spans_are_worded_as_babel_words_them(app, seconds):
    span = timedelta(seconds=seconds)
    words = dates.format_timedelta(-span, "minute", 1, add_direction=True, locale="en_GB")
    with app.test_request_context():
        assert datetimes.ago(datetime.now(UTC) - span).striptags() == words


def test_marked_words_stay_text():
    assert diff.marked("<a>", "<b>") == ("<del>&lt;a&gt;</del>", "<ins>&lt;b&gt;</ins>")
    assert diff.marked("<i> a", "<i> b")[1] == "&lt;i&gt; <ins>b</ins>"
