"""Threads that were stored before an earlier version pointed at its log entry."""

from importlib import import_module
from pkgutil import iter_modules

from portal import migrations
from portal.models import Message, MessageType, database
from portal.moderation import contributions, threads
from tests.support.factories import report


def migrate_again():
    database.execute_sql("ALTER TABLE steward_message DROP COLUMN entry_id")
    [name] = (m.name for m in iter_modules(migrations.__path__) if "earlier_versions" in m.name)
    import_module(f"portal.migrations.{name}").up(None, database.obj)


def test_each_stored_text_gives_way_to_the_values_of_its_version(member, moderator, api):
    submission = report(member, amount="10")
    contributions.revise(submission.id, {"amount": "20"}, actor=member)
    threads.write(submission.id, "Why?", actor=moderator)
    for amount in ("30", "40"):
        contributions.revise(submission.id, {"amount": amount}, actor=member)
    Message.update(text="Category: Secret").where(Message.type == MessageType.HISTORY).execute()
    migrate_again()

    thread = api(member).items(f"/submissions/{submission.id}/messages")
    assert [each["values"] and each["values"]["amount"] for each in thread] == [
        "30.00",
        None,
        "20.00",
    ]
    assert not Message.select().where(Message.text.contains("Secret")).exists()
