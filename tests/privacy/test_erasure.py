from decimal import Decimal

import peewee
import pytest

from portal.access import groups, rights
from portal.accounts import details, users
from portal.checks import invariants
from portal.core.errors import Conflict, Invalid
from portal.invitations import links
from portal.mentions.terms import Blanker
from portal.models import Level, LogEntry, Message, Review, Submission, User, Validation, now
from portal.models.delivery import Notification, OutboxMessage
from portal.moderation import claims, decisions, exams, record_changes, reviews, threads
from portal.policy.policy import Policy
from portal.privacy import erasure
from portal.records import adoption, history, tables
from tests.privacy.traces import HOME, TRACES, every_place, traces
from tests.support import shop
from tests.support.commands import steward
from tests.support.factories import OPERATOR, PASSWORD, give, make_user, propose, reload, report
from tests.support.invitations import ask, link_secret

UUID = "0b9c1f3e-edda-4c55-9d1e-5a7f0c2b8e64"


def totals():
    return list(User.select(User.id, User.reward_points, User.credit).order_by(User.id).tuples())


def test_somebody_mentioned_only_in_their_own_things_is_erased_at_once(
    web, api, person, moderator, product
):
    work = report(person, "Painted 17 Quillon Row, Ulmby. Ring 020 7946 0321.")
    threads.write(work.id, "Thanks,\nZEBULON!", actor=moderator)
    decisions.confirm(work.id, actor=moderator)
    waiting, page, client = propose(product, person, price="3.00"), web(person), api(person)
    before = totals()
    assert page.post("/profile/erase", present="wrong").status_code == 422
    assert "has been erased" in page.post("/profile/erase", present=PASSWORD, follow=True).text
    assert (traces(), totals(), client.get("/me").status_code) == ([], before, 401)
    assert reload(work).new["memo"] == "Painted [erased], [erased]. Ring [erased]."
    assert "Former member" in web(moderator).text(f"/submissions/{waiting.id}")
    decisions.confirm(waiting.id, actor=moderator)
    assert reload(product).price == Decimal("3.00")


def test_after_an_erasure_no_table_knows_the_person_and_every_page_loads(
    web, api, person, admin, moderator, editor, reviewers, product
):
    give(person, Level.ADMIN)
    rights.grant(reviewers[0], "product", Level.EDITOR, actor=person, reason="Helps zebj.")
    key = str(product.id)
    named = record_changes.update(
        "product", key, {"description": "Grown by Zebulon Jürgensmann.", "stock": 3}, actor=editor
    )
    reviews.score(named.id, 9, actor=reviewers[1], comment="I asked zeb.j@example.org.")
    claims.claim(named.id, actor=person)
    claims.claim(named.id, actor=moderator, take_over=True)
    exams.moderate(named.id, actor=moderator, message="Is Jürgensmann, Zebulon right?")
    decisions.confirm(named.id, actor=moderator)
    record_changes.update(
        "product", key, {"sku": None}, actor=person, comment="Says Zebulon Oldname."
    )
    doomed = record_changes.create("product", {"name": "Zebulon's jam"}, actor=person)
    record_changes.delete("product", doomed.key, actor=person)
    waiting = record_changes.update(
        "product", key, {"price": "9"}, actor=editor, comment="From zebj"
    )
    reviews.score(waiting.id, 8, actor=reviewers[1])
    decisions.confirm(report(person, "Drove for Vexley Ltd").id, actor=moderator)
    body, repeat = {"text": "Ask Jürgensmann."}, {"Idempotency-Key": "1"}
    client = api(editor)
    client.send("POST", f"/submissions/{waiting.id}/messages", body, repeat)
    before = totals()

    assert api(person).post("/me/erase", present=PASSWORD).json == {"erased": False}
    page = web(admin)
    assert "Zebulon Jürgensmann" in page.text("/erasures/")
    assert "Products: Oats View Grown by Zebulon" in page.text(f"/erasures/erase/?id={person.id}")
    answer = api(admin).post("/users/zebj/erase", present=PASSWORD, places=every_place(person)).json

    assert answer == {"username": f"erased-{person.id}", "removed": [], "mentions_remain_in": []}
    assert (traces(), totals(), invariants.breaches()) == ([], before, [])
    assert (reload(product).description, reload(product).stock) == ("Grown by [erased].", 3)
    assert Review.get(entry=reload(waiting).entry_id).score == 8
    repeated = client.send("POST", f"/submissions/{waiting.id}/messages", body, repeat)
    assert repeated.json["text"] == "Ask [erased]."
    sections = ("users", "log", "rights", "rewards", "credit", "reviews", "validations", "queue")
    urls = [f"/{each}/" for each in (*sections, "submissions")]
    urls += ["/", f"/users/details/?id={person.id}", f"/product/details/?id={key}"]
    urls += [f"/submissions/{each.id}" for each in Submission]
    urls += [f"/log/details/?id={each.id}" for each in LogEntry]
    assert [url for url in urls if TRACES.search(page.text(url))] == []
    assert api(admin).items(f"/targets/product/records/{key}/history")
    decisions.confirm(waiting.id, actor=moderator)


def test_a_records_past_stays_whole_but_for_the_name(api, admin, person, editor, product):
    key, start = str(product.id), now()
    record_changes.update(
        "product", key, {"price": "3"}, actor=admin, comment="Ask Zebulon Jürgensmann."
    )
    other = propose(product, editor, stock=4)
    decisions.confirm(other.id, actor=admin)
    erasure.erase(person.id, actor=admin)
    past = history.record_at(Policy(admin), tables.get("product"), key, start)
    assert (past["price"], past["stock"], traces()) == ("2.40", 10, [])
    assert api(admin).post(f"/submissions/{other.id}/revert", message="Wrong").status_code == 200


def test_an_invitee_leaves_no_mail_to_a_former_address_and_no_membership(admin):
    address, team = "zeb.j@example.org", groups.create("Team", actor=OPERATOR)
    ask("invite", admin, email=address)
    user = links.create_account(link_secret(address), {"username": "zebj"}, PASSWORD).invitee
    groups.add(team, user, actor=admin)
    users.change(user.id, {"email": "other@example.org"}, actor=admin)
    assert erasure.erase(user.id, actor=admin).remains_in == []
    assert (traces(), groups.memberships(team, user)) == ([], [])


def test_the_download_leaves_hidden_columns_out(api, admin, person):
    shop.adopt()
    give(person, Level.EDITOR, "Maker")
    submission = record_changes.update(
        "Maker", "1", {"phone": "555-0177", "name": "Apex"}, actor=person
    )
    decisions.confirm(submission.id, actor=admin)
    client = api(person)
    assert client.get("/me/data").json["submissions"][0]["old"]["phone"] == "555-0100"
    adoption.configure("Maker", {"hidden": ["phone", "api_token"]}, actor=admin)
    data = client.get("/me/data").json
    assert data["submissions"][0]["new"] == {"name": "Apex"}
    assert [name for name, section in data.items() if "555-01" in str(section)] == []


def test_a_made_up_name_erases_nothing_of_others_unseen(web, admin, product):
    prankster = make_user("prank", alias="Oats")
    assert not erasure.erase_myself(PASSWORD, actor=prankster)
    assert (reload(product).name, reload(prankster).is_active) == ("Oats", False)
    web(admin).post(f"/erasures/erase/?id={prankster.id}", term="prank", present=PASSWORD)
    assert (reload(product).name, str(reload(prankster))) == ("Oats", "Former member")
    assert Submission.get().new["name"] == "Oats"


def test_a_made_up_name_rewrites_no_notification_or_waiting_mail_of_others(moderator, member):
    decisions.confirm(report(member).id, actor=moderator)
    before = (Notification.get().body, OutboxMessage.get().body)
    assert not erasure.erase_myself(PASSWORD, actor=make_user("prank", alias="submissions"))
    assert (Notification.get().body, OutboxMessage.get().body) == before


def test_their_town_stays_in_what_they_only_worked_on(person, member):
    users.change(person.id, {"role": "moderator"}, actor=OPERATOR)
    submission = report(member, "Swept Ulmby market")
    claims.claim(submission.id, actor=person)
    decisions.confirm(submission.id, actor=person, message="I saw it from my flat in Ulmby.")
    erasure.erase(person.id, actor=OPERATOR)
    assert (reload(submission).title, reload(submission).new["memo"]) == ("Swept Ulmby market",) * 2
    everything = str([*LogEntry.select().dicts(), *Message.select().dicts()])
    assert "flat in [erased]" in everything
    assert "flat in Ulmby" not in everything


def test_a_namesake_and_a_neighbour_keep_what_is_theirs(person, moderator):
    twin = make_user("twin", first_name="Zebulon", last_name="Other")
    home = details.addresses.add(HOME | {"house_number": "19"}, actor=twin)
    text = "Zebulon of Quillon Row saw Zebulon Jürgensmann."
    message = threads.write(report(twin).id, text, actor=moderator)
    erasure.erase(person.id, actor=OPERATOR)
    assert Message.get_by_id(message.id).text == "Zebulon of Quillon Row saw [erased]."
    assert (reload(twin).first_name, reload(home).street) == ("Zebulon", "Quillon Row")


def test_an_erased_account_stays_erased_and_frees_its_name(person):
    assert steward("user", "erase", "zebj", stdin="n\n").exit_code == 1
    assert "zeb.j@example.org\teverywhere" in steward("user", "erase", "zebj", "--dry-run").stdout
    assert reload(person).is_active
    assert steward("user", "erase", "zebj", "--yes").exit_code == 0
    with pytest.raises(Conflict, match="erased"):
        users.change(person.id, {"status": "active"}, actor=OPERATOR)
    assert make_user("zebj", email=person.email) != person


def test_the_last_administrator_cannot_be_erased(admin):
    with pytest.raises(Conflict, match="last active"):
        erasure.erase_myself(PASSWORD, actor=admin)
    assert reload(admin).is_active


def test_a_word_of_one_letter_is_refused_before_anything_happens(person):
    with pytest.raises(Invalid, match="two or more"):
        erasure.erase(person.id, actor=OPERATOR, words=["a"])
    assert reload(person).is_active


def test_a_validation_can_lose_its_comment_and_nothing_else(moderator, member):
    exams.moderate(report(member).id, actor=moderator, message="Why?")
    commented = Validation.comment.is_null(False)
    for change in ({"comment": "Other"}, {"comment": None, "status": "validated"}):
        with pytest.raises(peewee.IntegrityError):
            Validation.update(**change).where(commented).execute()
    assert Validation.update(comment=None).where(commented).execute() == 1


@pytest.mark.parametrize(
    ("term", "text", "blanked"),
    [
        ("Pia", "Pia's piano, Olympia", "[erased]'s piano, Olympia"),
        ("Pia Novak", "PIA\n novak", "[erased]"),
        ("Straße", "STRASSE", "[erased]"),
        ("山田", "山田さんです", "[erased]さんです"),
        ("a.b (c)", "a.b (c) axb c", "[erased] axb c"),
        ("030 1234567", "+49 (30) 123-45-67 or 1234568", "[erased] or 1234568"),
        (
            "Jörg",
            '[{"J\\u00f6rg": 1.50}, "a \\"jörg\\""]',
            '[{"[erased]": 1.50}, "a \\"[erased]\\""]',
        ),
        ("030 1234567", "040 1234567, 4000301234567", "040 1234567, 4000301234567"),
        ("+49 (0)30 1234567", "Box 12 030/1234567, 0049301234567", "Box 12 [erased], [erased]"),
        ("Edda", UUID, UUID),
        ("2030", "2030-12-31", "2030-12-31"),
    ],
)
def test_terms_are_found_as_people_write_them(term, text, blanked):
    blanker = Blanker([term])
    assert blanker.blanked(text) == blanked
    assert blanker.may_match(text)
