"""A column that is hidden after it has been used appears nowhere, also not in its history."""

from portal.access import rights
from portal.models import ExamCause, Level, LogEntry, now
from portal.moderation import decisions, record_changes
from portal.records import adoption
from tests.support import shop
from tests.support.factories import OPERATOR, reload


def test_no_page_route_search_or_export_shows_a_hidden_value(web, api, admin, member):
    shop.adopt()
    rights.grant(member, "Maker", Level.EDITOR, actor=OPERATOR)
    done = record_changes.update("Maker", "1", {"phone": "555-0177", "parent": 2}, actor=member)
    decisions.confirm(done.id, actor=admin)
    waiting = record_changes.update(
        "Maker", "1", {"phone": "555-0188", "name": "Apex"}, actor=member
    )
    added = record_changes.create("Maker", {"name": "Cogs", "phone": "555-0199"}, actor=admin)
    removed = record_changes.delete("Maker", added.key, actor=member)
    submissions = [each.id for each in (done, waiting, added, removed)]
    entries = [each.id for each in LogEntry.select().where(LogEntry.target == "Maker")]
    pages = [
        *("/", "/queue/", "/submissions/", "/log/", "/log/?export=json", "/queue/?export=json"),
        *(f"/data/Maker/{rest}" for rest in ("", "details/?id=1", "edit/?id=1", "?export=csv")),
        *(f"/submissions/{number}" for number in submissions),
        *(f"/log/details/?id={number}" for number in entries),
    ]
    record = "/targets/Maker/records/1"
    routes = ["/submissions", "/log", record, f"{record}/history", "/targets/Maker/export"]
    routes += [f"/submissions/{number}" for number in submissions]
    ada, client = web(admin), api(admin)

    def showing():
        at = f"{record}?at={now():%Y-%m-%dT%H:%M:%S.%f}Z"
        answers = {url: ada.get(url) for url in pages} | {u: client.get(u) for u in [*routes, at]}
        assert {url for url, answer in answers.items() if answer.status_code != 200} == set()
        found = [url for url, answer in answers.items() if "555-01" in answer.text]
        searches = ("/log/?q=555-0177", "/data/Maker/?q=555-0177")
        return found + [url for url in searches if "Nothing matches" not in ada.text(url)]

    assert len(showing()) > 20
    adoption.configure("Maker", {"hidden": ["phone", "api_token"]}, actor=admin)
    assert showing() == []
    assert reload(waiting).exam_cause is ExamCause.CONFLICT
    decisions.confirm(waiting.id, actor=admin, fields=["name"])
    assert shop.sql('SELECT name, phone FROM "Maker" WHERE id = 1') == [("Apex", "555-0177")]
