"""What is done by a short cut for speed must come out as it does the long way."""

import contextlib
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from babel import dates

from portal.access import rights, standing_levels
from portal.db import search, storage
from portal.models import (
    Level,
    LogEntry,
    Product,
    Submission,
    User,
    database,
    field_values,
    preload,
)
from portal.models.fields import MoneyField
from portal.models.prepared import prepared
from portal.moderation import record_changes
from portal.policy import policy as policy_module
from portal.policy import query_cache, scopes
from portal.policy.policy import Policy
from portal.policy.query_cache import scoped
from portal.views.web import datetimes, diff


@pytest.fixture
def submission(editor, product):
    return record_changes.update("product", str(product.id), {"price": "2.50"}, actor=editor)


@pytest.mark.parametrize("model", [User, Product, Submission, LogEntry])
def test_prepared_queries_give_the_rows_that_peewee_gives(model, submission):
    query = model.select().order_by(model.id)
    whole, partial = prepared(query.clone)(), prepared(query.clone, partial=True)()

    assert whole == partial == list(query) != []
    for rows in (whole, partial):
        assert repr(list(map(field_values, rows))) == repr(list(map(field_values, query)))
    assert not any(row.is_dirty() for row in whole)
    assert prepared(lambda: query.where(model.id == 0), partial=True)() == []


def test_a_partial_row_fetches_a_field_that_was_left_out(submission, editor):
    row = Submission.get_by_id(submission.id)
    preload([row], Submission.author, Submission.entry, only=[User.username, LogEntry.new])
    User.update(username="renamed", phone="123").where(User.id == editor.id).execute()

    assert row.author.is_active
    assert (row.author.username, row.author.phone) == ("edda", "123")
    assert (row.author.role, row.entry.user) == (editor.role, editor)
    assert (row.old, row.new) == (submission.old, submission.new)


def test_a_partial_row_passes_for_its_model_but_cannot_be_saved(editor, moderator):
    [row] = prepared(lambda: User.select(User.id).where(User.id == editor.id), partial=True)()

    assert isinstance(row, User)
    assert {row, editor} == {editor} != {moderator}
    assert (row == editor, editor == row, row == moderator) == (True, True, False)
    assert str(row) == str(editor)
    assert User.get(User.id == row.id) == editor
    assert not hasattr(row, "no_such_field")
    with pytest.raises(TypeError, match="reading only"):
        row.save()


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
    assert MoneyField.format_minor(minor) == str(MoneyField().python_value(minor))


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

    submission = record_changes.update("product", str(product.id), {"price": "2.50"}, actor=editor)
    standing_levels.change({(member.role_id, "product"): None}, actor=admin)
    assert seen(Policy(member)) == []
    right = rights.grant(member, "product", Level.VIEWER, actor=admin)
    assert seen(Policy(member)) == [submission]
    later = record_changes.update("product", str(product.id), {"stock": 7}, actor=editor)
    assert set(seen(Policy(member))) == {submission, later}
    rights.revoke(right.id, actor=admin)
    assert seen(Policy(member)) == []
    assert len(built) == 2


def test_a_scoped_query_tells_its_policys_time_from_an_equal_value(member):
    first = Policy(member)
    text = User.created_at.db_value(first.at)[:]
    User.update(alias=text).where(User.id == member.id).execute()
    built = []

    @scoped
    def named(policy):
        built.append(policy)
        return User.select().where(User.alias == text, User.created_at <= policy.at)

    assert named(first) == named(Policy(member)) == [member]
    assert len(built) == 1


@pytest.mark.parametrize("few_rights", [50, 0])
def test_a_compiled_scope_follows_the_rights_and_can_be_narrowed(
    monkeypatch, few_rights, admin, member, editor, submission
):
    monkeypatch.setattr(policy_module, "FEW_RIGHTS", few_rights)  # 0 puts the time into the SQL
    scope = query_cache.compiled_scope(scopes.log)

    def by_editor(user):
        policy, narrowing = Policy(user), search.named(LogEntry.user, "edda")
        assert set(scope(policy)) == set(scopes.log(policy))
        return list(scope(policy).where(narrowing))

    standing_levels.change({(member.role_id, "product"): None}, actor=admin)
    assert by_editor(member) == []
    for _again in range(2):
        right = rights.grant(member, "product", Level.VIEWER, actor=admin, key=submission.key)
        assert by_editor(member) == by_editor(admin) == [submission.entry]
        rights.revoke(right.id, actor=admin)
        assert by_editor(member) == []


def test_writes_wait_for_the_disk_again_after_an_unsynced_one(editor):
    setting = "PRAGMA synchronous" if storage.is_sqlite() else "SHOW synchronous_commit"
    before = database.execute_sql(setting).fetchone()
    with contextlib.suppress(ZeroDivisionError), storage.unsynced_transaction():
        assert database.execute_sql(setting).fetchone() in [(1,), ("off",)]
        User.update(alias="Lost").execute()
        raise ZeroDivisionError
    assert database.execute_sql(setting).fetchone() == before
    assert User.get_by_id(editor.id).alias is None


def test_the_cache_drops_only_the_rights_used_longest_ago(monkeypatch, member, editor, moderator):
    monkeypatch.setattr(query_cache, "MOST_REMEMBERED", 2)
    built = []

    @scoped
    def seen(policy):
        built.append(policy.user)
        return scopes.users(policy)

    for user in (member, editor, member, moderator, member, editor):
        assert user in seen(Policy(user))
    assert built == [member, editor, moderator, editor]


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
