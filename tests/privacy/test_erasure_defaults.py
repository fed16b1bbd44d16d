"""By default, an erasure touches only what is about the person."""

import io
import random
import re
from collections import namedtuple

import pytest

from portal.access import groups
from portal.accounts import details, users
from portal.delivery import mails
from portal.delivery.mail_texts import MailContent
from portal.imports import uploads
from portal.models import Address, Level, LogEntry, Message, Product, State, Submission, database
from portal.models.delivery import Notification, OutboxMessage
from portal.models.drafts import Draft
from portal.models.statements import Task
from portal.moderation import decisions, record_changes, reviews, threads, undo
from portal.privacy import erasure
from portal.records import adoption
from portal.statements import attachments, dispatch, inbox
from tests.privacy.test_erasure_of_files import mail, pdf
from tests.privacy.traces import readings
from tests.support import statements
from tests.support.commands import steward
from tests.support.events import make_event
from tests.support.factories import (
    OPERATOR,
    PASSWORD,
    give,
    make_product,
    make_user,
    propose,
    reload,
    report,
)
from tests.support.shop import sql
from tests.support.statements import Office

Somebody = namedtuple("Somebody", "first last street label language phrases")
PEOPLE = [
    Somebody("Mark", "Green", "Mill Lane", "Home", "en", ["CE mark", "Green tea", "Home made"]),
    Somebody("Olive", "Brown", "High Street", "Work", "en", ["Olive oil", "olive brown wool"]),
    Somebody("Ginger", "Cook", "Park Road", "Shop", "en", ["Ginger beer", "Cook for an hour"]),
    Somebody("Ernst", "Koch", "Hauptstraße", "Lager", "de", ["Auf Lager", "Der Koch ist ernst"]),
    Somebody("Rosa", "Weiß", "Am Markt", "Büro", "de", ["Rosa Pfeffer", "WEISS", "Fürs Büro"]),
    Somebody("Maria", "Berg", "Gartenstraße", "Zuhause", "de", ["Berg Käse", "Anna Maria Berg"]),
]
PHONE, PHONE_SPELLINGS = "+49 30 5550123", ["030 5550123", "+49 (0)30 555 01 23", "030/5550123"]
THEIRS = "(theirs)"
"""Marks the texts that do mention the person, so that the test can tell their rows."""


def join(who):
    user = make_user(
        who.first.lower(),
        email="leaving@example.org",
        first_name=who.first,
        last_name=who.last,
        phone=PHONE,
        language=who.language,
    )
    home = {"name": who.label, "street": who.street, "house_number": "1"}
    details.addresses.add(home | {"postal_code": "10115", "locality": "Essen"}, actor=user)
    details.attributes.add({"key": "likes", "value": "Quince"}, actor=user)
    give(user, Level.EDITOR)
    return user


def other_senses(who):
    return [
        *who.phrases,
        f"{who.first} Philips",
        f"Jo {who.last}",
        f"{who.first} {who.last}wood",
        f"{who.first} {who.last}-Lang",
        who.last.lower(),
        f"{who.street} 12",
        f"{who.street} 1a",
        f"{who.street} 1-3",
        f"{who.street} 1, 80331 München",
        "Essen und Trinken",
        "Quince jelly",
        "4000305550123",
        "4 0305550123 9",
        "not.leaving@example.org",
    ]


def add_customers(*rows):
    sql("""CREATE TABLE customer (id INTEGER PRIMARY KEY, first_name TEXT, last_name TEXT,
        email TEXT, phone TEXT, street TEXT, house_number TEXT, city TEXT, note TEXT,
        colour TEXT CHECK (colour NOT LIKE '[%'))""")
    for number, row in enumerate(rows, 1):
        given = ", ".join(f"'{value}'" for value in row.values())
        sql(f"INSERT INTO customer (id, {', '.join(row)}) VALUES ({number}, {given})")
    adoption.adopt({"customer": "customer"}, actor=OPERATOR)


def raw_rows():
    """Each row of each table, as the driver gives it. Search indexes only repeat tables."""
    found = set()
    for table in database.get_tables():
        if not table.startswith("sqlite_") and "search" not in table:
            cursor = database.execute_sql(f'SELECT * FROM "{table}"')
            names = [column[0] for column in cursor.description]
            found |= {(table, tuple(zip(names, row, strict=True))) for row in cursor.fetchall()}
    return found


def text_of(row):
    return "\n".join(text for _name, value in row for text in readings(value))


@pytest.mark.parametrize("seed", range(len(PEOPLE)))
def test_everyday_words_stay_everywhere_and_the_persons_details_go(seed, admin, editor, member):
    who, chance = PEOPLE[seed], random.Random(seed)
    user, senses, office = join(who), other_senses(who), Office()
    name, address = f"{who.first} {who.last}", f"{who.street} 1"
    identifying = [name, name.upper(), user.email, address, *PHONE_SPELLINGS]

    def innocent():
        return "; ".join(chance.sample(senses, 5))

    def mention():
        return f"{THEIRS} {'; '.join(chance.sample(identifying, 2))}; {chance.choice(senses)}"

    for phrase in chance.sample(senses, 3):
        made = record_changes.create(
            "product", {"name": phrase, "description": innocent()}, actor=user
        )
        reviews.score(made.id, 5, actor=admin, comment=innocent())
        threads.write(made.id, innocent(), actor=admin)
        chance.choice([decisions.confirm, decisions.deny])(made.id, actor=admin, message=innocent())
    record_changes.create("product", {"name": who.phrases[1], "stock": 1}, actor=user)
    propose(make_product("Honey", description=mention()), editor, stock=2)
    propose(make_product("Salt", description=innocent()), editor, description=innocent())
    record_changes.delete("product", str(make_product(innocent()).id), actor=admin)
    work = report(member, innocent())
    threads.write(work.id, mention(), actor=admin)
    theirs = {"first_name": who.first, "last_name": who.last, "email": user.email, "note": THEIRS}
    add_customers(
        theirs | {"phone": PHONE_SPELLINGS[0], "street": who.street, "house_number": "1"},
        {"first_name": who.first, "last_name": "Philips", "colour": who.last.lower()},
        {"first_name": who.first, "last_name": who.last, "email": "namesake@example.org"},
        {"first_name": "Jo", "email": "jo@example.org", "phone": PHONE},
        {"street": who.street, "house_number": "1", "city": "Ulm"},
        *({"note": phrase} for phrase in senses),
    )
    record_changes.update("customer", "2", {"note": innocent()}, actor=admin)
    make_event(admin, who.phrases[0], description=innocent(), presenters=[user.username])
    groups.add(groups.create(f"{who.last} team", actor=admin), member, actor=admin)
    details.attributes.add({"key": "note", "value": innocent()}, actor=member)
    inbox.add(mail(innocent(), sheet=pdf(innocent())), actor=OPERATOR)
    uploads.add("product", "new.csv", io.BytesIO(f"name\n{innocent()}".encode()), {}, actor=editor)
    letter = office.at(Task.FINALISE, title=who.phrases[0], contact_name=f"Jo {who.last}")
    for file, content in {"a.pdf": pdf(innocent()), "b.txt": innocent().encode()}.items():
        attachments.add(letter.id, letter.task, file, content, actor=office.official)
    attachments.add(letter.id, letter.task, "c.txt", mention().encode(), actor=office.official)
    office.write(letter, statements.text(innocent()))
    dispatch.by_post(office.carry(letter, Task.DISPATCH).id, Task.DISPATCH, actor=office.official)

    before, account = raw_rows(), {"steward_user", "steward_address", "steward_user_attribute"}
    assert steward("user", "erase", user.username, "--yes").exit_code == 0
    after = raw_rows()

    def may_change(table, row):
        cells = dict(row)
        if table == "steward_log_entry":
            named = f'"{user.username}"' in f"{cells['old']}{cells['new']}"
            is_reference = named and cells["submission_id"] is None
            is_account = cells["about_id"] == user.id and cells["target"] in account
            return is_reference or is_account or THEIRS in text_of(row)
        if table == "steward_submission":
            # One points at the copy of an entry that named them. Their own have lost their right.
            is_affected = cells["title"] == "Honey" or cells["author_id"] == user.id
            return is_affected and Submission.get_by_id(cells["id"]).title == cells["title"]
        owner = cells["id"] if table == "steward_user" else cells.get("user_id")
        is_held = owner == user.id and table != "steward_validation"
        return is_held or THEIRS in text_of(row)

    changed = [(table, row) for table, row in before - after if not may_change(table, row)]
    assert not changed, changed
    marked = [text_of(row) for _table, row in after if THEIRS in text_of(row)]
    assert len(marked) >= 5
    look_alikes = [phrase for phrase in senses if any(detail in phrase for detail in identifying)]
    for text in marked:
        rest = re.sub("|".join(map(re.escape, look_alikes)), "", text)
        assert not any(detail in rest for detail in identifying), text
    assert sql("SELECT first_name, last_name, email, phone, street FROM customer WHERE id = 1") == [
        ("[erased]",) * 5
    ]
    everything = "\n".join(text_of(row) for _table, row in after)
    assert not re.search(r"(?<!not\.)leaving@", everything)
    old_phrases = {phrase for _t, row in before for phrase in senses if phrase in text_of(row)}
    assert {phrase for phrase in senses if phrase in everything} == old_phrases


@pytest.fixture
def mark():
    return join(PEOPLE[0])


def test_other_customers_colours_files_and_sent_letters_stay(api, admin, mark):
    details.addresses.change(Address.get().id, {"name": "Lager"}, actor=mark)
    add_customers(
        {"first_name": "Mark", "last_name": "Green"},
        {"first_name": "Mark", "last_name": "Philips", "colour": "green", "note": "Auf Lager"},
    )
    office = Office()
    sent = office.at(Task.FINALISE, contact_name="Mark Green", contact_email=mark.email)
    attachments.add(sent.id, sent.task, "ce.pdf", pdf("CE mark"), actor=office.official)
    dispatch.by_post(office.carry(sent, Task.DISPATCH).id, Task.DISPATCH, actor=office.official)
    tables = ("steward_statement_file", "steward_statement_letter")
    files = [sql(f"SELECT content FROM {table}") for table in tables]

    answer = api(admin).post("/users/mark/erase", present=PASSWORD).json

    assert sql("SELECT first_name, last_name, colour, note FROM customer ORDER BY id") == [
        ("[erased]", "[erased]", None, None),
        ("Mark", "Philips", "green", "Auf Lager"),
    ]
    assert [sql(f"SELECT content FROM {table}") for table in tables] == files
    assert (answer["removed"], answer["mentions_remain_in"]) == ([], ["Statements"])
    assert (reload(sent).contact_name, reload(sent).contact_email) == ("[erased]", None)


def test_what_they_put_into_the_catalogue_stays_whole_and_can_be_reverted(admin, mark):
    made = record_changes.create("product", {"name": "Green tea", "stock": 1}, actor=mark)
    tea = Product.get_by_id(decisions.confirm(made.id, actor=admin).key)
    users.change(mark.id, {"role": "moderator"}, actor=admin)
    comment = "Green tea was counted. Regards, Mark"
    counted = record_changes.update(
        "product", str(tea.id), {"stock": 5}, actor=mark, comment=comment
    )
    untouched = LogEntry.select().where(LogEntry.submission_id == made.id).order_by(LogEntry.id)
    before = list(untouched.dicts())

    erasure.erase(mark.id, actor=admin)

    assert list(untouched.dicts()) == before
    assert reload(counted).comment == "Green tea was counted. Regards, [erased]"
    undo.revert(counted.id, actor=admin, message="Miscounted")
    assert (reload(tea).name, reload(tea).stock) == ("Green tea", 1)
    assert undo.revert(made.id, actor=admin, message="Not sold").status is State.REVERTED


def test_others_keep_their_words_in_the_persons_discussion(admin, mark, product):
    waiting = propose(product, mark, stock=1)
    text = "Hello Mark,\nhas the green one a CE Mark? Is Mark Green your full name?"
    message = threads.write(waiting.id, text, actor=admin)
    erasure.erase(mark.id, actor=admin)
    assert Message.get_by_id(message.id).text == (
        "Hello [erased],\nhas the green one a CE Mark? Is [erased] your full name?"
    )


def test_a_one_word_name_leaves_what_steward_wrote_of_them_and_no_product(admin, editor):
    ginger = make_user("ginger", "moderator", first_name="Ginger")
    made = record_changes.create("product", {"name": "Ginger beer"}, actor=editor)
    decisions.confirm(made.id, actor=ginger)
    erasure.erase(ginger.id, actor=admin)
    assert Product.get().name == reload(made).title == "Ginger beer"
    for model in (Notification, OutboxMessage):
        assert [row for row in model if "by Ginger" in str(row.body)] == []


def test_a_namesake_and_a_household_with_accounts_keep_what_they_share(admin, mark):
    make_user("senior", first_name="Mark", last_name="Green", phone="030 5550123")
    text = "Ask Mark Green on 030 5550123, or leaving@example.org."
    product = make_product("Honey", description=text)
    add_customers({"first_name": "Mark", "last_name": "Green", "email": mark.email, "phone": PHONE})
    erasure.erase(mark.id, actor=admin)
    assert reload(product).description == "Ask Mark Green on 030 5550123, or [erased]."
    assert sql("SELECT first_name, email, phone FROM customer") == [("[erased]",) * 3]


@pytest.mark.once
def test_look_alikes_are_listed_with_their_doubt(api, admin):
    user = join(PEOPLE[5]._replace(street="Hauptstraße"))
    doubts = {
        "Frau Maria Berg kommt": None,
        "Berg, Maria": None,
        "Hauptstr. 1, 10115 Essen": None,
        "Tel.030/5550123": None,
        "Anna Maria Berg": "longer",
        "Eva-Maria Berg": "longer",
        "Alte Hauptstraße 1": "longer",
        "Hauptstraße 1 b": "longer",
        "ART-0305550123": "longer",
        "Tal, Berg, Maria": "other_meaning",
        "Linie 1 Hauptstraße 7": "other_meaning",
        "305550123": "other_meaning",
        "Hauptstraße 1, 80331 München": "other_town",
    }
    add_customers(*({"note": text} for text in doubts))
    findings = api(admin).items(f"/users/{user.username}/mentions")
    places = [place for found in findings if found["is_suggested"] for place in found["found_in"]]
    assert {place["excerpts"][0]: place["doubt"] for place in places} == doubts
    assert all(place["is_suggested"] == (place["doubt"] is None) for place in places)


def test_a_product_of_their_name_stays_in_the_notifications_about_it(admin, editor):
    user = make_user("gb", first_name="Ginger", last_name="Beer")
    made = record_changes.create("product", {"name": "Ginger Beer"}, actor=editor)
    decisions.confirm(made.id, actor=admin, message="Ginger Beer sells well.")
    before = {row for row in raw_rows() if "Ginger Beer" in text_of(row[1])}
    erasure.erase(user.id, actor=admin)
    assert {table for table, _row in before} >= {"steward_notification", "steward_message"}
    assert before <= raw_rows()


def test_whoever_has_their_former_address_keeps_their_mail(admin, mark):
    users.change(mark.id, {"email": "new@example.org"}, actor=admin)
    heir = make_user("heir", email="leaving@example.org")
    sent = mails.enqueue(heir, MailContent("Green tea", "Dear Mark"))
    erasure.erase(mark.id, actor=admin)
    assert (reload(sent).subject, reload(sent).body) == ("Green tea", "Dear Mark")


def test_unsaved_forms_lose_the_name_unseen(admin, editor, mark):
    for user in (mark, editor):
        fields = [["description", "Green tea, says Mark Green. My secret."]]
        Draft.create(user=user, form_key="k", source="/", path="/", fields=fields, file_names=[])
    assert "secret" not in steward("user", "erase", "mark", "--dry-run").stdout
    assert erasure.erase_myself(PASSWORD, actor=mark)
    assert [(draft.user, draft.fields[0][1]) for draft in Draft] == [
        (editor, "Green tea, says [erased]. My secret.")
    ]
