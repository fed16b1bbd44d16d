"""What is done by a short cut for speed must come out as it does the long way."""

from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import peewee
import pytest
from babel import dates

from portal.models import LogEntry, Product, Submission, User, database, spelling
from portal.models.prepared import prepared
from portal.moderation import proposals
from portal.views import differences, moments

PAGES = ("/", "/queue/?author=edda&age=1", "/to-review/", "/log/?q=oats", "/product/", "/rights/")


def test_queries_are_spelled_as_peewee_spells_them(web, moderator, editor, admin, product):
    seen = []

    class Comparing(spelling.Context):
        def sql(self, node):
            if self._sql or self.stack or not isinstance(node, peewee.BaseQuery):
                return super().sql(node)
            expected = peewee.Context(**self.state.settings).parse(node)
            seen.append((super().sql(node).query(), expected))
            return self

    with patch.object(database.obj, "context_class", Comparing):
        case = proposals.update("product", str(product.id), {"price": "2.50"}, actor=editor)
        for value in (editor, editor.id, User.role, User.role + 1, peewee.SQL("1")):
            list(User.select().where(User.id == value, User.id << [value]))
            list(Submission.select().join(User, on=Submission.author == value))
        for client in map(web, (moderator, editor, admin)):
            for url in (*PAGES, f"/submissions/{case.id}"):
                client.get(url)

    assert len(seen) > 200
    for ours, theirs in seen:
        assert ours == theirs


@pytest.mark.parametrize("model", [User, Product, Submission, LogEntry])
def test_rows_are_fetched_as_peewee_fetches_them(model, editor, product):
    proposals.update("product", str(product.id), {"price": "2.50"}, actor=editor)

    def described(query):
        return [(repr(row.__data__), row.dirty_fields) for row in query.order_by(model.id)]

    assert described(model.select()) == described(peewee.ModelSelect(model, [model])) != []


def test_a_prepared_query_takes_new_arguments_each_time(moderator, editor):
    @prepared
    def named(name, before):
        return User.select().where(User.username == name, User.created_at < before)

    later, earlier = datetime(2999, 1, 1, tzinfo=UTC), datetime(1999, 1, 1, tzinfo=UTC)
    assert named("mona", later) == [moderator]
    assert named("edda", later) == [editor]
    assert named("edda", earlier) == []


@pytest.mark.parametrize("seconds", [1, 89, 91, 3000, 5500, 90_000, 700_000, 4 * 10**6, 10**8])
def test_spans_are_worded_as_babel_words_them(app, seconds):
    span = timedelta(seconds=seconds)
    words = dates.format_timedelta(-span, "minute", 1, add_direction=True, locale="en_GB")
    with app.test_request_context():
        assert moments.ago(datetime.now(UTC) - span).striptags() == words


def test_marked_words_stay_text():
    assert differences.marked("<a>", "<b>") == ("<del>&lt;a&gt;</del>", "<ins>&lt;b&gt;</ins>")
    assert differences.marked("<i> a", "<i> b")[1] == "&lt;i&gt; <ins>b</ins>"
