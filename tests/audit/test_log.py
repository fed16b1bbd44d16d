import html
import re
from datetime import UTC, datetime, timedelta

import peewee
import pytest

from portal.audit import log, seal
from portal.checks import invariants
from portal.delivery import webhooks
from portal.models import Level, LogEntry, LogEvent, Product, User, database
from portal.moderation import decisions, record_changes, threads
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing
from portal.records import adoption
from tests.support import shop
from tests.support.factories import (
    OPERATOR,
    close_to_users,
    give,
    propose,
    reload,
    score,
)


def events(user):
    return {entry.event for entry in scopes.log(Policy(user)).where(LogEntry.target == "product")}


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM steward_log_entry",
        "UPDATE steward_log_entry SET key = 'x'",
        """UPDATE steward_log_entry SET "new" = '{}'""",
        "UPDATE steward_log_entry "
        'SET "old" = NULL, "new" = NULL, details = NULL, salt = NULL, key = NULL',
        "UPDATE steward_validation SET status = 'open'",
        "DELETE FROM steward_reward",
    ],
)
def test_the_database_refuses_to_rewrite_history(statement, editor, moderator, product):
    decisions.confirm(propose(product, editor, price="3.00").id, actor=moderator)
    with pytest.raises(peewee.IntegrityError, match="append-only"), database.atomic():
        database.execute_sql(statement)


def test_a_logged_erasure_leaves_the_seal_whole(member):
    entry = LogEntry.get(about=member)
    with writing(OPERATOR):
        log.erase([entry.id], actor=OPERATOR)
    assert (reload(entry).new, seal.verify().broken_at) == (None, None)


@pytest.mark.tampers
def test_content_that_is_missing_without_an_erasure_breaks_the_seal(member):
    LogEntry.update(old=None, new=None, details=None, salt=None).execute()
    assert seal.verify().broken_at == LogEntry.get().id


@pytest.mark.tampers
def test_another_seal_key_breaks_the_seal(portal, member):
    portal.seal_key = "x" * 32
    assert seal.verify().broken_at == LogEntry.get().id


@pytest.mark.tampers
def test_the_checks_find_a_wrong_balance_and_a_record_changed_behind_the_log(member, product):
    User.update(reward_points=5).execute()
    Product.update(stock=99).execute()
    assert invariants.breaches() == [
        "pia: reward_points is not the sum of its ledger.",
        f"product {product.id} differs from its log.",
    ]


def test_scores_notes_and_rights_keep_their_own_limits(
    editor, member, moderator, admin, product, reviewers
):
    submission = score(propose(product, editor, price="3.00"), reviewers, 9)
    threads.write(submission.id, "Between us", actor=moderator, note=True)
    open_to_all = {LogEvent.CONFIRMED, LogEvent.SUBMITTED}
    assert events(member) == events(reviewers[1]) == open_to_all
    assert events(editor) == open_to_all | {LogEvent.GRANTED}
    assert events(reviewers[0]) == open_to_all | {LogEvent.REVIEWED}
    assert events(moderator) == open_to_all | {LogEvent.REVIEWED, LogEvent.MESSAGE_WRITTEN}
    assert events(admin) == events(moderator) | {LogEvent.GRANTED}


def test_entries_about_an_account_are_for_its_owner_and_support(member, editor, moderator):
    def about(reader):
        return {
            e.about for e in scopes.log(Policy(reader)).where(LogEntry.target == "steward_user")
        }

    assert (about(member), about(moderator)) == ({member}, {moderator})


def test_a_deleted_records_entries_need_a_table_wide_level(member, moderator, product):
    close_to_users()
    give(member, Level.VIEWER, record=product)
    assert LogEvent.CONFIRMED in events(member)
    record_changes.delete("product", str(product.id), actor=moderator)
    assert LogEvent.CONFIRMED not in events(member)


def test_the_log_page_words_what_is_logged_by_key_or_code(admin, member, product, web):
    give(member, Level.EDITOR, record=product)
    hook = {"name": "Shop", "url": "https://shop.example.org/", "topics": ["right.granted"]}
    webhooks.table.add(hook, actor=admin)
    adoption.configure("product", {"list_columns": ["name", "sku"]}, actor=admin)
    with writing(admin):
        log.erase([LogEntry.get(event=LogEvent.CONFIRMED).id], actor=admin)

    text = web(admin).text("/log/")
    for words in ("pia Products · Oats", "A right is granted", "erased Log 1 entry"):
        assert words in text
    assert not re.search(r"steward_|right\.granted|\bproduct\b", text)


def test_a_right_is_not_worded_as_a_column_of_the_same_name(admin, member, web):
    shop.sql("CREATE TABLE tank (name TEXT PRIMARY KEY, level NUMERIC(4, 1), valid_from DATE)")
    adoption.adopt({"tank": None}, actor=admin)
    adoption.configure("tank", {"hidden": ["valid_from"]}, actor=admin)
    give(member, Level.EDITOR, "tank")
    assert "User pia Level Editor From " in web(admin).text("/log/?event=granted")


def test_a_period_is_listed_newest_first_across_pages(web, clock, admin, editor, product):
    clock.move_to(datetime(2031, 3, 4, 12, tzinfo=UTC), tick=False)
    wanted = [propose(product, editor, stock=100 + n).entry_id for n in range(55)]
    clock.shift(timedelta(days=1))
    propose(product, editor, stock=1)
    ada = web(admin)
    first = ada.get("/log/?from=2031-03-04&until=2031-03-04&event=submitted").text
    older = html.unescape(re.search(r'href="([^"]*cursor=[^"]*)"', first)[1])
    listed = re.findall(r"/log/details/\?id=(\d+)", first + ada.get(older).text)
    assert list(map(int, listed)) == wanted[::-1]
