import re

import pytest

from portal.access import rights
from portal.accounts import details
from portal.models import Level, LogEntry, ManagerRight, State, Submission, database
from portal.moderation import claims, decisions, record_changes, threads
from tests.support.clients import field_value, text_of
from tests.support.factories import (
    OPERATOR,
    give,
    make_product,
    make_user,
    propose,
    reload,
    report,
    score,
)
from tests.support.probes import recorded_queries

PAGES = [
    "/",
    "/queue/",
    "/to-review/",
    "/submissions/",
    "/my-changes/",
    "/contributions/",
    "/community/",
    "/product/",
    "/category/",
    "/log/",
    "/reviews/",
    "/validations/",
    "/rewards/",
    "/credit/",
    "/users/",
    "/rights/",
    "/addresses/",
    "/attributes/",
]
PATHS = [
    "/targets/product/records",
    "/submissions",
    "/log",
    "/rewards",
    "/credit",
    "/validations",
    "/rights",
    "/users",
    "/addresses",
]


def add_one_of_everything(number, admin, moderator):
    person = make_user(f"person{number}")
    category = record_changes.create(
        "category", {"name": f"Shelf {number}", "parent": 1 if number else None}, actor=OPERATOR
    ).key
    product = make_product(f"Thing {number}", category=category)
    rights.grant(person, "product", Level.EDITOR, actor=admin, key=str(product.id))
    details.addresses.add(
        {"street": "a", "house_number": 1, "postal_code": 1, "locality": "b"}, actor=person
    )
    details.attributes.add({"key": "a", "value": "b"}, actor=person)
    decisions.confirm(report(person).id, actor=moderator)
    report(admin, memo=f"Swept yard {number}")
    propose(product, admin, stock=number)
    submission = score(propose(product, person, category=None), [moderator], 8)
    threads.write(submission.id, "Please", actor=person)
    claims.claim(submission.id, actor=moderator)


def test_each_list_costs_the_same_queries_for_3_rows_as_for_50(web, api, admin, moderator):
    page, client = web(admin), api(admin)

    def costs():
        found = {}
        for fetch, urls in ((page.get, PAGES), (client.get, PATHS)):
            for url in urls:
                with recorded_queries() as queries:
                    assert fetch(url).status_code == 200
                found[url] = len(queries)
        return found

    for number in range(3):
        add_one_of_everything(number, admin, moderator)
    few = costs()
    for number in range(3, 50):
        add_one_of_everything(number, admin, moderator)
    assert costs() == few


@pytest.mark.parametrize(
    ("url", "status", "answer"),
    [
        ("/product/?page=-1", 200, "Oats"),
        (f"/product/?page={'9' * 30}", 200, "Oats"),
        ("/product/?cursor=abc", 422, "page address is not valid"),
        (f"/product/?category={'9' * 30}", 422, "Category: Enter"),
        ("/product/?q=%00", 422, "plain text"),
        ("/users/?sort=password_hash", 422, "cannot be sorted"),
        ("/queue/?age=x", 422, "whole number"),
        ("/log/?from=0001-01-01", 422, "1900 or more"),
        ("/product/details/?id=abc", 404, "does not exist"),
        (f"/product/edit/?id={'9' * 30}", 404, "does not exist"),
        ("/product/details/", 404, "does not exist"),
        ("/product/ajax/lookup/", 404, "does not exist"),
        ("/lookup/records/product", 200, "Oats"),
    ],
)
def test_a_bad_argument_gets_a_clear_answer(url, status, answer, web, admin, product):
    response = web(admin).get(url)
    assert (response.status_code, answer in text_of(response)) == (status, True)


def test_search_folds_case_and_has_no_wildcards(web, member):
    for name in ("Ärger", "50% off", "500 g"):
        make_product(name)
    page = web(member)
    assert "Ärger" in page.text("/product/?q=äRGER")
    assert "500 g" not in page.text("/product/?q=50%25")


def test_an_error_stands_at_its_field_and_keeps_what_was_typed(web, editor, product):
    answer = web(editor).post(
        f"/product/edit/?id={product.id}", name="Typed name", price="1.5", category="999"
    )
    assert (answer.status_code, field_value(answer, "name")) == (422, "Typed name")
    assert 'id="category-error">There is no such record.' in answer.text


def test_a_form_whose_right_was_revoked_meanwhile_is_refused(web, editor, product):
    page, url = web(editor), f"/product/edit/?id={product.id}"
    base = field_value(page.get(url), "base")
    rights.revoke(ManagerRight.get().id, actor=OPERATOR)
    assert page.post(url, base=base, price="9", active="y").location == "/"
    assert Submission.select().where(Submission.held).count() == 0


def test_a_stale_form_with_a_new_name_keeps_the_newer_price(web, moderator, admin, product):
    page, url = web(moderator), f"/product/edit/?id={product.id}"
    base = field_value(page.get(url), "base")
    propose(product, admin, price="3")
    page.post(url, base=base, name="Rolled oats", price="2.40", active="y")
    assert (reload(product).name, reload(product).price) == ("Rolled oats", 3)


def test_a_stale_form_with_a_new_price_shows_the_newer_one_and_may_then_replace_it(
    web, moderator, admin, product
):
    page, url = web(moderator), f"/product/edit/?id={product.id}"
    base = field_value(page.get(url), "base")
    propose(product, admin, price="3", stock=99)
    typed = {"name": "Oats", "price": "5", "stock": "10", "active": "y"}
    refused = page.post(url, typed, base=base)
    assert (refused.status_code, reload(product).price) == (409, 3)
    assert "This is now “3.00”" in text_of(refused)
    page.post(url, typed, base=field_value(refused, "base"))
    assert (reload(product).price, reload(product).stock) == (5, 99)


@pytest.mark.parametrize("meanwhile", ["revised", "confirmed", "taken over"])
def test_a_stale_decision_is_refused_and_its_text_kept(
    meanwhile, web, editor, moderator, admin, product
):
    submission = propose(product, editor, price="3")
    if meanwhile == "revised":
        record_changes.revise(submission.id, {"price": "30"}, actor=editor)
    else:
        (decisions.confirm if meanwhile == "confirmed" else claims.claim)(
            submission.id, actor=admin
        )
    answer = web(moderator).post(
        f"/submissions/{submission.id}/deny", version="1", deny_text="My long reason"
    )
    assert (answer.status_code, "My long reason</textarea>" in answer.text) == (409, True)
    assert reload(submission).status is not State.DENIED


@pytest.mark.parametrize("step", ["delete", "revise"])
def test_a_stale_tab_is_refused_and_leads_to_the_case(step, web, member, moderator):
    submission = decisions.confirm(report(member).id, actor=moderator)
    url = f"/submissions/{submission.id}/{step}"
    answer = web(member).post(url, message="Oops", follow=True, headers={"Referer": url})
    assert answer.request.path == f"/submissions/{submission.id}"
    assert answer.text.count("confirmed by mona") == 1
    assert reload(submission).status is State.CONFIRMED


def test_selecting_all_300_of_1000_denies_exactly_those(web, editor, member, moderator):
    give(member, Level.EDITOR)
    with database.atomic():
        for number in range(1000):
            record_changes.create(
                "product", {"name": f"Thing {number}"}, actor=member if number % 10 < 3 else editor
            )
    page = web(moderator)
    assert "All 300 cases" in page.text("/queue/?author=pia")
    asked = page.post("/queue/action/?author=pia", action="deny", everything="1")
    assert "Deny 300 cases" in asked.text

    latecomer = record_changes.create("product", {"name": "Late"}, actor=member)
    listed = re.findall(r'name="rowid" value="([^"]+)"', asked.text)
    assert (
        "300 cases denied"
        in page.post("/queue/action/?author=pia", action="deny", rowid=listed, sure="1").text
    )
    denied = list(Submission.select().where(Submission.status == State.DENIED))
    assert (len(denied), {each.author_id for each in denied}) == (300, {member.id})
    assert reload(latecomer).is_waiting


def test_a_bulk_confirmation_logs_each_record_and_lists_what_it_skipped(web, editor, moderator):
    submissions = [propose(make_product(f"Thing {n}", stock=0), editor, stock=1) for n in range(51)]
    record_changes.revise(submissions[0].id, {"stock": 999}, actor=editor)
    rowid = [f"{each.id}:1" for each in submissions]
    shown = text_of(web(moderator).post("/queue/action/", action="confirm", rowid=rowid, sure="1"))
    assert "50 cases confirmed" in shown
    assert "1 case skipped Thing 0 This is now at version 2" in shown
    entries = list(LogEntry.select().where(LogEntry.user == moderator))
    assert [(each.old, each.new) for each in entries] == [({"stock": 0}, {"stock": 1})] * 50
    assert len({each.operation for each in entries}) == 1


def test_a_bulk_step_warns_of_exams_and_conflicts_first(web, editor, moderator, product):
    submission = propose(product, editor, stock=1)
    propose(product, moderator, stock=2)
    asked = web(moderator).post("/queue/action/", action="confirm", rowid=[f"{submission.id}:1"])
    assert "Exam Conflict Stock 10 → 1" in text_of(asked)


def test_markup_in_a_memo_name_value_or_message_stays_text(web, admin, moderator):
    markup = "<script>alert(1)</script>"
    author = make_user("eve", alias=markup)
    give(author, Level.EDITOR, reason=markup)
    product = make_product(markup)
    submissions = [report(author, memo=markup), propose(product, author, name=markup + "!")]
    threads.write(submissions[0].id, markup, actor=author)
    page = web(admin)
    urls = [
        *PAGES,
        f"/product/details/?id={product.id}",
        *(f"/submissions/{each.id}" for each in submissions),
    ]
    shown = [page.get(url).text for url in urls]
    shown.append(page.post(f"/submissions/{submissions[1].id}/deny", follow=True).text)
    assert [each for each in shown if "<script>alert" in each] == []
    assert all("&lt;script&gt;alert" in each for each in shown[-4:])


def test_times_are_shown_in_the_persons_zone(clock, web):
    clock.move_to("2040-01-01T23:30:00+00:00")
    assert "2 Jan 2040, 08:30" in web(make_user("yuki", timezone="Asia/Tokyo")).text("/log/")
