"""A form that is sent twice is saved once."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from bs4 import BeautifulSoup

from portal import settings
from portal.db import idempotency, storage
from portal.models import (
    ApiToken,
    ManagerRight,
    Message,
    Product,
    Submission,
    database,
    now,
)
from portal.models.statements import Task
from portal.models.uploads import Upload
from portal.moderation import record_changes
from portal.statements import claims
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, PASSWORD, propose
from tests.support.forms import Form
from tests.support.statements import Office

TOLD = "You had already sent this form"


def new_product(browser, **values):
    return Form.at(browser, "/product/new/", "name").fill(**values)


def names():
    return [product.name for product in Product.select().order_by(Product.id)]


def test_a_record_sent_twice_is_added_once(web, moderator):
    form = new_product(web(moderator), name="Rye")
    first, second = form.send(), form.send()
    assert names() == ["Rye"]
    assert second.request.url == first.request.url
    assert (TOLD in text_of(first), TOLD in text_of(second)) == (False, True)


def test_other_content_or_a_fresh_form_is_saved(web, moderator):
    form = new_product(browser := web(moderator), name="Rye")
    form.send()
    form.fill(name="Spelt").send()
    form.send()
    new_product(browser, name="Spelt").send()
    assert names() == ["Rye", "Spelt", "Spelt"]


def test_only_the_last_save_of_a_form_can_be_repeated(web, moderator):
    form, other = new_product(browser := web(moderator)), new_product(browser, name="Oats")
    other.send()
    for name in ("Rye", "Spelt", "Rye", "Rye"):
        form.fill(name=name).send()
    other.send()
    assert names() == ["Oats", "Rye", "Spelt", "Rye"]


def test_a_refusal_in_between_does_not_hide_a_repeat(web, moderator, product):
    form = new_product(web(moderator), name="Rye")
    form.send()
    assert form.fill(sku=product.sku).send().status_code == 422
    assert TOLD in text_of(form.fill(sku="").send())


def test_a_repeat_can_be_opened_and_sent_on_purpose(web, moderator):
    form = new_product(browser := web(moderator), name="Rye")
    form.send()
    link = BeautifulSoup(form.send().text, "html.parser").select_one(".alert a")
    again = Form.at(browser, link["href"], "name")
    assert "saved a second time" in text_of(again.page)
    assert names() == ["Rye"]
    again.send()
    again.send()
    assert names() == ["Rye", "Rye"]


def test_a_refused_form_can_be_corrected_or_sent_again(web, moderator, product):
    form = new_product(browser := web(moderator), name="Rye", sku=product.sku)
    refused = form.send()
    assert [refused.status_code, form.send().status_code] == [422, 422]
    corrected = Form(browser, refused, "name").fill(sku="RYE-1")
    corrected.send()
    assert TOLD in text_of(corrected.send())
    record_changes.delete("product", str(product.id), actor=OPERATOR)
    form.send()
    assert [row.sku for row in Product.select().order_by(Product.id)] == ["RYE-1", "OAT-1"]


def test_a_form_refused_after_its_first_write_is_not_taken_for_saved(web):
    office = Office()
    statement = office.at(Task.ENTER_DETAILS)
    form = Form.at(
        web(office.official), f"/statements/{statement.id}/{statement.task}/details", "title"
    )
    claims.release(statement.id, statement.task, actor=office.official)
    form.fill(reclaim="1", due_on="no date")
    assert [form.send().status_code, form.send().status_code] == [422, 422]


@pytest.mark.parametrize(
    "kind", ["proposal", "contribution", "message", "right", "import", "token"]
)
def test_whatever_a_form_creates_is_created_once(kind, web, admin, editor, product):
    submission = propose(product, editor, stock=1)
    day = now().date().isoformat()
    user, url, values, model = {
        "proposal": (editor, "/product/new/", {"name": "Rye"}, Submission),
        "contribution": (
            editor,
            "/contributions/new/",
            {"memo": "Swept the yard", "amount": "5", "day": day},
            Submission,
        ),
        "message": (editor, f"/submissions/{submission.id}", {"text": "Counted twice"}, Message),
        "right": (admin, "/rights/new/", {"user": "edda", "target": "category"}, ManagerRight),
        "import": (admin, "/imports/new/product", {}, Upload),
        "token": (editor, "/profile/tokens/new", {"name": "Till", "present": PASSWORD}, ApiToken),
    }[kind]
    files = {} if values else {"file": ("a.csv", b"name\nRye\n")}
    form, before = (
        Form.at(web(user), url, next(iter(values or files))).fill(**values),
        model.select().count(),
    )
    assert form.send(**files).status_code == 200
    second = form.send(**files)
    assert model.select().count() == before + 1
    assert TOLD in text_of(second)


def test_another_file_of_the_same_name_is_no_repeat(web, admin):
    form = Form.at(web(admin), "/imports/new/product", "file")
    for content in (b"name\nRye\n", b"name\nOat\n"):
        form.send(file=("a.csv", content))
    assert [upload.size for upload in Upload] == [9, 9]


def test_a_setting_can_be_changed_back_and_forth_on_one_form(web, admin):
    form = Form.at(web(admin), "/settings/", "idle_hours")
    for hours in ("3", "4", "3"):
        form.fill(idle_hours=hours).send()
    assert settings.all_values()["idle_hours"] == 3


def test_another_new_password_from_the_same_form_is_no_repeat(web, member):
    form, present = Form.at(web(member), "/profile/password", "present"), PASSWORD
    for new in ("another long phrase", "yet another odd phrase"):
        assert "Your password is changed" in text_of(
            form.fill(present=present, password=new, again=new).send()
        )
        present = new


def test_requests_at_once_add_one_record_and_all_lead_to_it(web, moderator, monkeypatch):
    form = new_product(browser := web(moderator), name="Rye")
    others = [web() for _ in range(4)]
    for other in others:
        other.client.set_cookie("steward", browser.client.get_cookie("steward").value)
    all_arrived, create = threading.Barrier(len(others)), record_changes.create

    def create_together(*arguments, **options):
        all_arrived.wait(30)
        return create(*arguments, **options)

    monkeypatch.setattr(record_changes, "create", create_together)
    with ThreadPoolExecutor(len(others)) as pool:
        answers = list(pool.map(lambda other: form.send(browser=other, follow=False), others))
    assert names() == ["Rye"]
    assert {answer.location for answer in answers} == {f"/product/details/?id={Product.get().id}"}


def test_a_request_that_fails_after_its_write_is_not_done_again(web, moderator, monkeypatch):
    form, create = new_product(web(moderator), name="Rye"), record_changes.create

    def create_and_fail(*arguments, **options):
        assert not database.in_transaction()  # or a page could not use the network
        create(*arguments, **options)
        raise storage.UNAVAILABLE[0]

    with monkeypatch.context() as patch:
        patch.setattr(record_changes, "create", create_and_fail)
        assert form.send().status_code == 503
    monkeypatch.setattr(idempotency, "WAIT_SECONDS", 0)
    assert "may have been saved" in text_of(form.send())
    assert names() == ["Rye"]
