"""Governing somebody else's tables."""

import html
import json
import re
from urllib.parse import quote

import pytest

from portal.access import rights
from portal.app import worker
from portal.core.errors import Conflict, Invalid, NotFound
from portal.db import storage
from portal.models import ExamCause, Level, LogEntry, Submission
from portal.moderation import decisions, record_changes, reviews
from portal.records import adoption, tables
from tests.support import shop
from tests.support.clients import field_value, text_of
from tests.support.commands import steward
from tests.support.factories import OPERATOR, make_user, reload
from tests.support.probes import recorded_queries
from tests.support.shop import DESK, LAMP, ORDER, sql

ITEMS = "Stock Item"
PAGES = "/data/Stock%20Item"


@pytest.fixture
def eve():
    """An editor of the whole shop."""
    shop.adopt()
    user = make_user("eve")
    for target in shop.TABLES:
        rights.grant(user, target, Level.EDITOR, actor=OPERATOR)
    return user


def lamp():
    return tables.get(ITEMS).present([LAMP])[LAMP]


def as_sent(page):
    """What a browser would send of a form that nobody has touched."""
    form = page.text[page.text.index('<form method="post" class="card') :]
    fields = dict(re.findall(r'<input[^>]* name="([^"]+)"[^>]* value="([^"]*)"', form))
    fields |= dict(
        re.findall(r'(?s)<textarea[^>]* name="([^"]+)"[^>]*>\r?\n(.*?)</textarea>', form)
    )
    for name, options in re.findall(r'(?s)<select[^>]* name="([^"]+)"[^>]*>(.*?)</select>', form):
        fields[name] = next(iter(re.findall(r'<option selected value="([^"]*)"', options)), "")
    return {name: html.unescape(value) for name, value in fields.items()}


def test_adopting_all_skips_with_reasons_and_changes_nothing():
    shop.build()
    before = shop.contents()
    result = steward("adopt", "--all")
    assert result.stdout == "Adopted Maker\nAdopted Stock Item\nAdopted order\n"
    for reason in ("cheap: It is a view", "notes: It has no primary key", "“product” already"):
        assert reason in result.stderr
    assert "secrets: api_token" in result.stderr
    assert steward("adopt", "product").exit_code == 1
    assert steward("adopt", "steward_user").exit_code == 1
    assert steward("adopt", "product", "--name", "goods").stdout == "Adopted product as goods\n"
    assert shop.contents() == before


def test_a_table_adopted_on_the_page_works_at_once_for_administrators_only(web, admin, moderator):
    shop.build()
    ada, mona = web(admin), web(moderator)
    assert ada.get("/data/Maker/").status_code == 404
    ada.post("/tables/adopt/", table="Maker")
    assert "Acme" in ada.text("/data/Maker/")
    assert mona.get("/data/Maker/").status_code == 404
    assert "Maker" not in mona.text("/")


def test_values_come_in_one_form_on_both_databases(eve):
    assert lamp() == {
        "id": LAMP,
        "Item Name": " Lamp ",
        "maker_id": 1,
        "state": "new",
        "price": "9.50",
        "Discount %": "0.125",
        "gross": "19.00",
        "data": '{"a": [1], "w": 1.50}',
        "tags": "{red,big}",
        "photo": "3 B",
        "sold": None,
        "since": "2020-03-04",
        "seen": "2020-03-04T10:00:00+00:00",
        "comment": "",
        "edits": 0,
    }


def test_an_editors_change_is_held_reviewed_confirmed_logged_and_rewarded(web, eve, admin):
    before, browser = shop.contents(), web(eve)
    url = f"{PAGES}/edit/?id={LAMP}"
    form = as_sent(browser.get(url))
    assert "This changes nothing" in text_of(browser.post(url, form))
    assert browser.post(url, form | {"price": "11"}).status_code == 302
    submission = Submission.get(Submission.target == ITEMS)
    reviews.score(submission.id, 9, actor=admin)
    assert shop.contents() == before

    decisions.confirm(submission.id, actor=admin)
    entry = LogEntry.get(LogEntry.submission_id == submission.id, LogEntry.event == "confirmed")
    assert (entry.old, entry.new) == ({"price": "9.50"}, {"price": "11.00"})
    assert reload(eve).reward_points == 2
    [old, _desk], [new, _desk] = before[ITEMS], shop.contents()[ITEMS]
    changed = [float(b) for a, b in zip(old, new, strict=True) if a != b]
    assert changed == [11, 22, 1]  # the price, the generated column and the trigger's count


def test_rows_with_composite_and_generated_keys_are_added_and_removed(api, eve, admin):
    client, before = api(eve), shop.contents()
    submissions = [
        client.post("/targets/order/records", values={"select": "x", "item": DESK}),
        client.post("/targets/Maker/records", values={"name": "Cogs", "parent": 1}),
        client.post(f"/targets/{ITEMS}/records", values={"Item Name": "Mat", "price": "2"}),
        client.delete(f"/targets/order/records/{quote(ORDER, safe='')}"),
    ]
    assert shop.contents() == before
    keys = [decisions.confirm(submission.json["id"], actor=admin).key for submission in submissions]
    assert keys[:2] == [f"x,{DESK}", "3"]
    assert [each["key"] for each in client.items("/targets/order/records")] == [f"x,{DESK}"]
    assert client.get(f"/targets/{ITEMS}/records/{keys[2]}").json["values"]["state"] == "new"
    assert len(api(admin).items(f"/targets/order/records/{quote(ORDER, safe='')}/history")) == 2
    assert reload(eve).reward_points == 16


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("price", "-1", "rule “fair”"), ("comment", "junk", "No junk here"), ("data", "{", "JSON")],
)
def test_a_broken_constraint_is_shown_at_its_field(name, value, cause, web, eve):
    browser, url = web(eve), f"{PAGES}/edit/?id={DESK}"
    page = browser.get(url)
    field = name if name == "price" else re.search(rf'for="(\S+)">{name.title()}<', page.text)[1]
    answer = browser.post(url, as_sent(page) | {field: value})
    assert answer.status_code == 422
    assert re.search(rf'id="{field}-error">[^<]*{cause}', answer.text)
    assert not Submission.select().exists()


@pytest.mark.parametrize(
    ("target", "key", "raw"),
    [
        (ITEMS, LAMP, {"gross": "1"}),
        (ITEMS, LAMP, {"photo": "x"}),
        (ITEMS, LAMP, {"id": DESK}),
        (ITEMS, LAMP, {"price": "1.005"}),
        (ITEMS, LAMP, {"maker_id": 99}),
        ("Maker", "2", {"name": "Acme"}),
        ("Maker", "2", {"api_token": "x"}),
        ("order", ORDER, {"amount": 0}),
    ],
)
def test_a_wrong_value_is_refused_under_its_name(target, key, raw, eve):
    with pytest.raises(Invalid) as refusal:
        record_changes.update(target, key, raw, actor=eve)
    assert list(refusal.value.fields) == list(raw)


def test_a_deletion_that_would_cascade_names_the_dependants(eve):
    with pytest.raises(Conflict, match="Stock item: 1"):
        record_changes.delete("Maker", "1", actor=OPERATOR)
    sql('CREATE TABLE audits (maker INTEGER REFERENCES "Maker" ON DELETE SET NULL)')
    sql("INSERT INTO audits VALUES (2), (2)")
    with pytest.raises(Conflict, match="audits: 2"):
        record_changes.delete("Maker", "2", actor=OPERATOR)


def test_a_deleted_record_comes_back_under_its_key(eve):
    before = shop.contents()
    gone = [("order", ORDER), (ITEMS, DESK), ("Maker", "2")]
    olds = [record_changes.delete(target, key, actor=OPERATOR).old for target, key in gone]
    with storage.write_transaction():
        for (target, key), old in zip(gone, olds, strict=True):
            tables.get(target).restore(key, old)
    assert shop.contents() == before


def test_dates_and_truths_keep_the_spelling_of_the_owning_application():
    if not storage.is_sqlite():
        pytest.skip("PostgreSQL has one spelling.")
    sql("CREATE TABLE t (id INTEGER PRIMARY KEY, a DATETIME, b DATETIME, c DATE, d DATE, e BOOL)")
    sql(
        "INSERT INTO t VALUES (1, '2020-01-02T03:04:05.000Z', 1577934245, "
        "'2020-01-02 00:00:00', '02.01.2020', 'f')"
    )
    adoption.adopt(None, actor=OPERATOR)
    raw = {"a": "2021-05-06 07:08", "b": "2021-05-06", "c": "2021-05-06", "d": "2021-05-06"}
    record_changes.create("t", raw | {"e": "yes"}, actor=OPERATOR)
    assert sql("SELECT * FROM t WHERE id = 2") == [
        (2, "2021-05-06T07:08:00.000Z", 1620259200, "2021-05-06 00:00:00", "06.05.2021", "t")
    ]


def test_a_write_by_the_owning_application_is_a_conflict(eve, admin):
    submission = record_changes.update(ITEMS, LAMP, {"price": "11"}, actor=eve)
    sql(f"UPDATE \"Stock Item\" SET price = 12 WHERE id = '{LAMP}'")
    with pytest.raises(Conflict, match="Price"):
        decisions.confirm(submission.id, actor=admin)
    assert worker.work_once()
    assert (reload(submission).exam_cause, lamp()["price"]) == (ExamCause.CONFLICT, "12.00")


def test_queue_and_history_load_when_a_column_or_a_table_goes_away(web, api, eve, admin):
    ada = web(admin)
    record_changes.update("Maker", "1", {"phone": "1"}, actor=admin)
    submissions = [
        record_changes.update("Maker", "1", {"phone": "2"}, actor=eve),
        record_changes.create("Maker", {"name": "Cogs", "phone": "3"}, actor=eve),
        record_changes.update("order", ORDER, {"amount": 3}, actor=eve),
    ]
    untouched = record_changes.update("Maker", "2", {"name": "Nut"}, actor=eve)
    sql('ALTER TABLE "Maker" DROP COLUMN phone')
    sql('DROP TABLE "order"')
    for url in ("/", "/queue/", "/log/", "/rights/", "/tables/", "/data/Maker/details/?id=1"):
        ada.text(url)
    assert worker.work_once()
    for submission in submissions:
        ada.text(f"/submissions/{submission.id}")
        assert api(admin).get(f"/submissions/{submission.id}").json["validation"] == "exam"
        with pytest.raises(Conflict):
            decisions.confirm(submission.id, actor=admin)
        decisions.deny(submission.id, actor=admin)
    assert reload(untouched).exam_cause is None
    assert ada.get("/data/order/").status_code == 404


def test_the_worker_ends_rights_on_vanished_records(eve, member):
    held = [rights.grant(member, "Maker", Level.EDITOR, actor=OPERATOR, key=k) for k in "12"]
    sql('DELETE FROM "Maker" WHERE id = 2')
    assert worker.work_once()
    assert [reload(right).revoked_at is None for right in held] == [True, False]


def test_a_right_on_one_record_shows_no_other_and_no_label_of_a_related_one(web, eve, member):
    rights.grant(member, ITEMS, Level.EDITOR, actor=OPERATOR, key=LAMP)
    pia = web(member)
    for url in (f"{PAGES}/", f"{PAGES}/details/?id={LAMP}", f"{PAGES}/edit/?id={LAMP}"):
        text = pia.text(url)
        assert ("Lamp" in text, "Desk" in text, "Acme" in text) == (True, False, False)
    assert "Desk" not in pia.get(f"{PAGES}/?export=csv").text
    assert "Acme" in web(eve).text(f"{PAGES}/")


@pytest.mark.parametrize("key", ["01", "1.0", "abc", "9" * 30, "\0", "1,1", LAMP.upper(), ","])
def test_another_spelling_of_a_key_finds_nothing(key, eve):
    for target in shop.TABLES:
        with pytest.raises(NotFound):
            record_changes.delete(target, key, actor=eve)


def test_lists_search_filter_sort_and_page(web, api, eve):
    browser, client = web(eve), api(eve)
    for query in ("q=lam", "maker_id=1"):
        text = browser.text(f"{PAGES}/?{query}")
        assert ("Lamp" in text, "Desk" in text) == (True, False)
    text = browser.text(f"{PAGES}/?sort=price&desc=1")
    assert text.index("Desk") < text.index("Lamp")
    first = client.get(f"/targets/{ITEMS}/records?limit=1").json
    [second] = client.items(f"/targets/{ITEMS}/records?cursor={first['next']}")
    assert (first["items"][0]["key"], second["key"]) == (LAMP, DESK)
    assert browser.get("/lookup/records/Maker?query=bo").json == [["2", "Bolt"]]


def test_a_request_reads_no_structure_and_costs_the_same_for_more_rows(web, eve):
    browser = web(eve)
    browser.get(f"{PAGES}/")
    with recorded_queries() as few:
        browser.get(f"{PAGES}/")
    sql("""INSERT INTO "Stock Item" ("Item Name", price, maker_id) VALUES ('A', 1, 2)""")
    with recorded_queries() as more:
        browser.get(f"{PAGES}/")
    assert len(few) == len(more)
    assert not [each for each in more if "pragma_table" in each or "attname" in each]


def test_a_secret_starts_hidden_also_when_its_column_is_added_later(web, api, eve, admin):
    sql("ALTER TABLE \"Maker\" ADD COLUMN password_hash TEXT DEFAULT 'pw-s3cret'")
    ada = web(admin)
    for url in ("", "details/?id=1", "edit/?id=1", "delete/?id=1", "?export=json"):
        assert "s3cret" not in ada.get(f"/data/Maker/{url}").text
    assert api(admin).items("/targets/Maker/records?q=s3cret") == []
    api(admin).patch("/targets/Maker/setup", hidden=["api_token"])
    assert api(admin).get("/targets/Maker/records/1").json["values"]["password_hash"] == "pw-s3cret"


def test_an_administrator_sets_label_list_and_read_only_columns(web, eve, admin):
    ada = web(admin)
    chosen = {"label": "Works", "enabled": "y", "list_columns": "name", "read_only": "phone"}
    ada.post("/tables/setup/?target=Maker", chosen)
    text = ada.text("/data/Maker/")
    assert ("Works" in text, "555-0100" in text) == (True, False)
    edit = ada.get("/data/Maker/edit/?id=1")
    assert 'name="phone"' not in edit.text
    assert json.loads(field_value(edit, "base"))["phone"] == "555-0100"
    with pytest.raises(Invalid, match="cannot be changed"):
        record_changes.update("Maker", "1", {"phone": "1"}, actor=admin)


def test_the_key_and_what_names_records_in_the_log_cannot_be_hidden(eve):
    record_changes.update("Maker", "1", {"phone": "1"}, actor=eve)
    for name, cause in (("id", "is the key"), ("name", "names the records"), ("x", "no column")):
        with pytest.raises(Invalid, match=cause):
            adoption.configure("Maker", {"hidden": [name]}, actor=OPERATOR)


def test_the_catalogue_can_be_switched_off_and_on(web, api, admin, product):
    assert steward("catalogue", "off").exit_code == 0
    client = api(admin)
    assert [each["name"] for each in client.items("/targets")] == ["contribution"]
    assert client.patch(f"/targets/product/records/{product.id}", values={}).status_code == 404
    assert 'href="/product/"' not in web(admin).get("/").text
    steward("catalogue", "on")
    assert "Oats" in web(admin).text("/product/")


def test_the_links_of_a_list_work_whatever_its_table_is_called(web, admin):
    sql('CREATE TABLE "Part #" (id INTEGER PRIMARY KEY, name TEXT)')
    sql("""INSERT INTO "Part #" VALUES (1, 'Washer')""")
    adoption.adopt({"Part #": None}, actor=OPERATOR)
    ada = web(admin)
    links = re.findall(
        r'href="([^"]*(?:sort=|export=csv)[^"]*)"', ada.get("/data/Part%20%23/").text
    )
    assert len(links) > 1
    assert all("Washer" in ada.text(html.unescape(link)) for link in links)
