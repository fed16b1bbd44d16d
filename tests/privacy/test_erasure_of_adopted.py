"""Erasing somebody from tables that another application owns."""

import pytest

from portal.access import rights
from portal.checks import invariants
from portal.db import storage
from portal.models import Level, LogEntry
from portal.models.deleted_values import DeletedValue
from portal.moderation import record_changes
from portal.privacy import erasure
from portal.records import adoption
from tests.privacy.traces import every_place, traces
from tests.support import shop
from tests.support.commands import steward
from tests.support.factories import OPERATOR, reload
from tests.support.shop import sql


def as_bytes(content):
    return f"X'{content.hex()}'" if storage.is_sqlite() else f"'\\x{content.hex()}'"


@pytest.fixture
def customers(person):
    sql("CREATE TABLE customer (email VARCHAR(60) PRIMARY KEY, note TEXT)")
    sql("""CREATE TABLE visit (who VARCHAR(60) NOT NULL REFERENCES customer, day INTEGER NOT NULL,
        note TEXT, PRIMARY KEY (who, day))""")
    sql("CREATE TABLE ticket (who VARCHAR(60) REFERENCES customer)")
    for address in (person.email, "i@example.org"):
        sql(f"INSERT INTO customer VALUES ('{address}', 'Knows Zebulon Oldname')")
        sql(f"INSERT INTO visit VALUES ('{address}', 1, 'With Zebulon Oldname')")
        sql(f"INSERT INTO ticket VALUES ('{address}')")
    adoption.adopt({"customer": "customer", "visit": "visit"}, actor=OPERATOR)


def test_hidden_read_only_structured_and_binary_columns_lose_the_name(person):
    shop.adopt()
    adoption.configure("Maker", {"read_only": ["phone"]}, actor=OPERATOR)
    sql("""UPDATE "Maker" SET name = 'Zebulon', phone = '020 7946 0321', api_token = 's3cret zebj'
        WHERE id = 1""")
    sql("""UPDATE "Maker" SET name = 'Jürgensmann' WHERE id = 2""")
    sql(f"""UPDATE "Stock Item" SET data = '{{"by": "J\\u00fcrgensmann", "w": 2}}',
        tags = '{{red,Zebulon}}', photo = {as_bytes(b"JFIF" + bytes(2) + b"Zebulon")}
        WHERE id = '{shop.LAMP}'""")
    adoption.configure("Stock Item", {"enabled": False}, actor=OPERATOR)
    assert "s3cret" not in steward("user", "erase", "zebj", "--dry-run").stdout

    done = erasure.erase(person.id, actor=OPERATOR, places=every_place(person))
    assert (traces(), done.remains_in, len(done.removed)) == ([], [], 1)
    assert sql('SELECT phone, api_token FROM "Maker" WHERE id = 1') == [
        ("[erased]", "s3cret [erased]")
    ]
    lamp = f"""FROM "Stock Item" WHERE id = '{shop.LAMP}'"""
    assert sql(f"SELECT CAST(data AS TEXT), CAST(tags AS TEXT), photo {lamp}")[0][1:] == (
        "{red,[erased]}",
        None,
    )
    assert sql(f"SELECT data ->> 'by' {lamp}") == [("[erased]",)]
    assert "s3cret" not in str(list(LogEntry.select().dicts()))

    # What the table's trigger has counted meanwhile is in the log.
    last = LogEntry.select().where(LogEntry.key == shop.LAMP).order_by(LogEntry.id.desc()).get()
    assert [(last.details["effects"]["edits"][1],)] == sql(f"SELECT edits {lamp}")
    assert list(invariants.adopted_differences()) == []


def test_what_is_kept_of_a_deleted_record_loses_the_name_unseen(admin, person):
    shop.adopt()
    sql("""UPDATE "Maker" SET api_token = 's3cret zebj' WHERE id = 2""")
    record_changes.delete("Maker", "2", actor=admin)
    assert "s3cret" not in steward("user", "erase", "zebj", "--dry-run").stdout
    erasure.erase(person.id, actor=OPERATOR, places=every_place(person))
    assert (DeletedValue.get().value, traces()) == ("s3cret [erased]", [])


def test_a_value_that_a_rule_shapes_is_emptied_or_stood_in_for(person):
    sql("""CREATE TABLE contact (id INTEGER PRIMARY KEY, phone TEXT CHECK (phone LIKE '+%'),
        email TEXT NOT NULL UNIQUE CHECK (email LIKE '%@%'), kind TEXT CHECK (kind = 'by zebj'))""")
    sql(f"INSERT INTO contact VALUES (1, '{person.phone}', '{person.email}', 'by zebj')")
    adoption.adopt({"contact": "contact"}, actor=OPERATOR)
    done = erasure.erase(person.id, actor=OPERATOR, places=every_place(person))
    assert done.remains_in == ["Contact"]
    [(phone, email, kind)] = sql("SELECT phone, email, kind FROM contact")
    assert (phone, email.endswith("@erased.invalid"), kind) == (None, True, "by zebj")


def test_a_key_stays_and_is_reported_unless_a_new_one_is_asked_for(person, customers):
    address = person.email
    assert "Customer" in erasure.erase(person.id, actor=OPERATOR).remains_in
    assert sql(f"SELECT note FROM customer WHERE email = '{address}'") == [("Knows [erased]",)]


def test_a_new_key_takes_its_references_along(person, customers):
    assert steward("user", "erase", "zebj", "--new-keys", "--yes").stderr.endswith("Erased zebj.\n")
    assert traces() == []
    joined = "customer JOIN visit ON visit.who = email JOIN ticket ON ticket.who = email"
    assert len(sql(f"SELECT email FROM {joined}")) == 2
    assert sql("SELECT count(*) FROM customer WHERE email = 'i@example.org'") == [(1,)]


def test_rights_follow_a_new_key_and_the_logs_sealed_keys_are_reported(
    api, person, member, customers
):
    right = rights.grant(member, "visit", Level.VIEWER, key=f"{person.email},1", actor=OPERATOR)
    record_changes.update("customer", person.email, {"note": "Paid"}, actor=OPERATOR)
    (found,) = (f for f in erasure.preview(person.id, actor=OPERATOR) if f.text == person.email)
    assert (found.stays_in, [each.id for each in found.removals]) == (["Log"], ["keys:customer"])
    assert erasure.erase(person.id, actor=OPERATOR, removals=["keys:customer"]).remains_in == [
        "Log"
    ]
    assert traces() == ["steward_log_entry"]
    assert [each["key"] for each in api(member).items("/targets/visit/records")] == [
        reload(right).key
    ]


def test_a_key_on_which_more_depends_stays_whole(person, customers):
    sql("CREATE TABLE bill (who VARCHAR(60), day INTEGER, FOREIGN KEY (who, day) REFERENCES visit)")
    sql("INSERT INTO bill SELECT who, day FROM visit")
    done = erasure.erase(person.id, actor=OPERATOR, removals=["keys:customer"])
    assert ("Customer" in done.remains_in, done.removed) == (True, [])
    assert len(sql("SELECT 1 FROM bill NATURAL JOIN visit JOIN customer ON who = email")) == 2
