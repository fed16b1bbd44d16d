"""A form whose sign-in has ended comes back with its text."""

import re
from datetime import timedelta
from types import SimpleNamespace

import pyotp
import pytest
import requests
from bs4 import BeautifulSoup
from werkzeug.test import Client

from portal import settings
from portal.accounts import mfa, sessions, users
from portal.app import startup
from portal.models import Category, Message, Product, database
from portal.models.credentials import Authenticator, ExternalIdentity
from portal.models.statements import Task
from portal.moderation import decisions, record_changes
from portal.privacy import erasure
from portal.statements import letters
from portal.views.factory import create_app
from tests.accounts.test_sso import issuer  # noqa: F401
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, PASSWORD, propose, reload
from tests.support.forms import Form, sign_in_on
from tests.support.passkeys import SecurityKey
from tests.support.probes import recorded_queries
from tests.support.statements import Office, text
from tests.support.world import ROUTES, filled, make_world

TYPED = 'Rye "dark" </textarea><b>&amp; süß'


def new_product(browser, **values):
    return Form.at(browser, "/product/new/", "name").fill(**{"name": TYPED, **values})


def after_signing_in_again(form, user, **files):
    sessions.delete_all(user)
    return sign_in_on(form.browser, form.send(**files), user)


def is_stored(words):
    tables = (name for name in database.get_tables() if name.startswith("steward_"))
    rows = (database.execute_sql(f'SELECT * FROM "{name}"').fetchall() for name in tables)
    return words in repr(list(rows))


@pytest.mark.parametrize("how", ["idle", "cookie gone", "another tab"])
def test_the_form_is_back_with_its_text_and_waits_to_be_saved(how, web, admin, moderator, clock):
    long_text = "\r\n" + "A long line.\r\n" * 100 + "The end."
    form = new_product(browser := web(moderator), comment=long_text)
    if how == "cookie gone":
        browser.client.delete_cookie("steward")
    else:
        clock.shift(timedelta(hours=13))
    if how == "another tab":
        sign_in_on(browser, browser.get("/sign-in"), moderator)
        page = form.send()
    else:
        page = sign_in_on(browser, asked := form.send(), moderator)
    assert "This is not saved yet" in text_of(page)
    assert how == "another tab" or "your form is back" in text_of(asked)

    back = Form(browser, browser.get(page.request.url), "name")  # a reload keeps it too
    assert (back.values["name"], back.values["comment"]) == (TYPED, long_text)
    assert not Product.select().exists()
    back.send()
    assert Product.get().name == TYPED
    assert "Rye " not in browser.get(page.request.url).text


def test_a_text_of_a_megabyte_comes_back(web, moderator):
    form = new_product(web(moderator), comment="word " * 200_000)
    page = after_signing_in_again(form, moderator)
    assert Form(form.browser, page, "name").values["comment"] == "word " * 200_000


def test_it_comes_back_after_the_second_factor(web, moderator):
    form = new_product(browser := web(moderator))
    Authenticator.create(user=moderator, nonce="0" * 64, last_step=0)
    asked = after_signing_in_again(form, moderator)
    assert "Rye " not in browser.get("/product/new/?_draft=1", follow_redirects=True).text
    code = pyotp.TOTP(mfa.totp_secret(moderator, "0" * 64)).now()
    assert (
        Form(browser, Form(browser, asked, "code").fill(code=code).send(), "name").values["name"]
        == TYPED
    )


def test_it_comes_back_after_a_passkey(web, moderator):
    browser, key = web(moderator), SecurityKey(moderator)
    browser.post("/profile/passkeys/new", name="Laptop", passkey=key.create(), present=PASSWORD)
    asked = after_signing_in_again(new_product(browser), moderator)
    page = Form(browser, asked, "passkey").fill(passkey=key.get()).send()
    assert Form(browser, page, "name").values["name"] == TYPED


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the provider's own
def test_it_comes_back_after_single_sign_on(web, moderator, portal, issuer):  # noqa: F811
    portal.oidc_issuer, portal.oidc_client_id, portal.oidc_client_secret = issuer, "steward", "x"
    ExternalIdentity.create(user=moderator, issuer=issuer, subject="m-1")
    form = new_product(browser := web(moderator))
    browser.client.delete_cookie("steward")
    link = BeautifulSoup(form.send().text, "html.parser").select_one("a[href*=provider]")
    at_provider = browser.get(link["href"]).location
    way_back = requests.post(at_provider, {"sub": "m-1"}, allow_redirects=False)
    assert Form.at(browser, way_back.headers["Location"], "name").values["name"] == TYPED


def test_it_comes_back_under_a_base_path(portal, moderator):
    portal.base_url = "http://localhost/steward"
    browser = SimpleNamespace(client=Client(create_app(portal)))
    page = browser.client.get("/steward/product/new/", follow_redirects=True)
    form = Form(browser, sign_in_on(browser, page, moderator), "name").fill(name=TYPED)
    back = Form(browser, after_signing_in_again(form, moderator), "name")
    assert (back.action, back.values["name"]) == ("http://localhost/steward/product/new/", TYPED)


def test_a_sign_in_that_leads_elsewhere_offers_the_form(web, moderator):
    form = new_product(browser := web(moderator))
    sessions.delete_all(moderator)
    form.send()
    start = sign_in_on(browser, browser.get("/sign-in"), moderator)
    link = BeautifulSoup(start.text, "html.parser").select_one(".alert-warning a")
    assert Form.at(browser, link["href"], "name").values["name"] == TYPED


def test_two_tabs_each_get_their_form_after_one_sign_in(web, moderator):
    browser = web(moderator)
    forms = [new_product(browser, name=name) for name in ("Rye", "Spelt")]
    sessions.delete_all(moderator)
    asked = [form.send() for form in forms]
    pages = [sign_in_on(browser, page, moderator) for page in asked]
    assert [Form(browser, page, "name").values["name"] for page in pages] == ["Rye", "Spelt"]


def test_what_changed_meanwhile_is_not_overwritten(web, moderator, admin, product):
    form = Form.at(browser := web(moderator), f"/product/edit/?id={product.id}", "name")
    propose(product, admin, stock=3)
    Form(browser, after_signing_in_again(form.fill(price="9.99"), moderator), "name").send()
    assert (str(reload(product).price), reload(product).stock) == ("9.99", 3)

    form = Form.at(browser, f"/product/edit/?id={product.id}", "name")
    propose(product, admin, stock=4)
    page = after_signing_in_again(form.fill(stock="5"), moderator)
    assert Form(browser, page, "name").send().status_code == 409
    assert reload(product).stock == 4


def test_choices_and_ticks_come_back(web, admin):
    for number in range(60):
        record_changes.create("category", {"name": f"Shelf {number:02}"}, actor=OPERATOR)
    last = Category.get(name="Shelf 59")
    page = after_signing_in_again(new_product(web(admin), category=str(last.id)), admin)
    chosen = BeautifulSoup(page.text, "html.parser").select("[name=category] [selected]")
    assert [option.text for option in chosen] == ["Shelf 59"]

    settings.change({"members_comment": True}, actor=admin)
    form = Form.at(browser := web(admin), "/settings/", "idle_hours")
    boxes = BeautifulSoup(form.page.text, "html.parser").select("main [type=checkbox]")
    for box in boxes:
        form.values.setlist(box["name"], [] if box.has_attr("checked") else [box["value"]])
    back = Form(browser, after_signing_in_again(form, admin), "idle_hours")
    assert {box.has_attr("checked") for box in boxes} == {True, False}
    assert [b["name"] in back.values for b in boxes] == [not b.has_attr("checked") for b in boxes]


def test_a_message_and_a_decision_come_back_on_their_page(web, moderator, editor, product):
    submission, browser = propose(product, editor, stock=1), web(moderator)
    for name in ("text", "deny_text"):
        form = Form.at(browser, f"/submissions/{submission.id}", name).fill(**{name: TYPED})
        back = Form(browser, after_signing_in_again(form, moderator), name)
        assert (back.values[name], back.action) == (TYPED, form.action)
    assert reload(submission).is_waiting
    assert not Message.select().where(Message.text == TYPED).exists()


def test_a_statements_text_comes_back_though_its_claim_has_lapsed(web, clock):
    office = Office()
    office.write(statement := office.at(Task.DRAFT), text("First"))
    form = Form.at(
        browser := web(office.official), f"/statements/{statement.id}/draft/text", "entry"
    )
    form.values.update({"entry": "e9", "e9.kind": "text", "e9.text": "Second", "do": "save"})
    clock.shift(timedelta(days=5))
    back = Form(browser, sign_in_on(browser, form.send(), office.official), "entry")
    assert [back.values[f"{key}.text"] for key in back.values.getlist("entry")] == [
        "First",
        "Second",
    ]
    assert len(letters.draft_of(reload(statement)).passages) == 1
    back.fill(reclaim="1").send()
    assert len(letters.draft_of(reload(statement)).passages) == 2


@pytest.mark.parametrize("gone", ["record", "right", "decision"])
def test_text_whose_form_is_gone_is_shown_for_copying(gone, web, admin, moderator, editor, product):
    submission = propose(product, editor, stock=1)
    if gone == "decision":
        form = Form.at(web(moderator), f"/submissions/{submission.id}", "deny_text").fill(
            deny_text=TYPED
        )
        decisions.confirm(submission.id, actor=admin)
    else:
        form = Form.at(web(moderator), f"/product/edit/?id={product.id}", "name").fill(name=TYPED)
    if gone == "record":
        record_changes.delete("product", str(product.id), actor=OPERATOR)
    if gone == "right":
        users.change(moderator.id, {"role": "user"}, actor=admin)
    page = after_signing_in_again(form, moderator)
    boxes = BeautifulSoup(page.text, "html.parser").select(".alert textarea[readonly]")
    assert "the form is not on this page any more" in text_of(page)
    assert TYPED in [box.text.strip() for box in boxes]


def test_nobody_else_and_no_other_browser_gets_the_text(web, moderator, admin):
    form = new_product(browser := web(moderator))
    sessions.delete_all(moderator)
    page = sign_in_on(browser, form.send(), admin)
    assert "belongs to another account" in text_of(page)
    assert "Rye " not in page.text + web(moderator).get(page.request.url).text

    asked = form.send()  # now under the administrator's sign-in
    assert "opened with another account" in text_of(asked)
    assert "Rye " not in asked.text
    assert Form(browser, sign_in_on(browser, asked, moderator), "name").values["name"] == TYPED


@pytest.mark.parametrize("is_signed_in", [True, False])
def test_another_site_neither_sends_nor_plants_a_form(is_signed_in, web, moderator, admin):
    victim, theirs = web(admin), new_product(web(moderator))
    if not is_signed_in:
        victim.client.delete_cookie("steward")  # as a browser withholds it from such a post
    answer = theirs.send(browser=victim, follow=False, headers={"Sec-Fetch-Site": "cross-site"})
    assert answer.status_code == (400 if is_signed_in else 302)
    assert is_signed_in or "Set-Cookie" not in answer.headers
    theirs.fill(_form=theirs.values["_form"][:-4] + "AAAA").send(browser=victim)
    assert not is_stored("Rye")


def test_a_password_is_not_kept(web, member):
    form = Form.at(browser := web(member), "/profile/email", "email")
    page = after_signing_in_again(form.fill(email="new@example.org", present=PASSWORD), member)
    back = Form(browser, page, "email")
    assert (back.values["email"], back.values["present"]) == ("new@example.org", "")
    assert is_stored("new@example.org")
    assert not is_stored(PASSWORD)


def test_a_file_is_named_and_not_kept(web, admin, moderator):
    form = Form.at(web(moderator), "/imports/new/product", "file")
    page = after_signing_in_again(form, moderator, file=("stock.csv", b"name\nRye\n"))
    assert "Choose again: stock.csv" in text_of(page)
    assert not is_stored("Rye")

    sessions.delete_all(moderator)
    asked = form.send(file=("big.csv", b"x" * 3_000_000), headers={"Referer": form.action})
    assert "nothing was saved" in text_of(asked)
    assert sign_in_on(form.browser, asked, moderator).request.url == form.action


def test_drafts_are_few_and_last_a_day(web, moderator, clock):
    browser = web(moderator)
    forms = [new_product(browser, name=f"Rye {number:02}") for number in range(11)]
    sessions.delete_all(moderator)
    asked = [form.send() for form in forms]
    assert (is_stored("Rye 00"), is_stored("Rye 01")) == (False, True)
    clock.shift(timedelta(hours=25))
    assert "has expired" in text_of(sign_in_on(browser, asked[-1], moderator))
    for job in startup.jobs():
        job()
    assert not is_stored("Rye")


def test_a_draft_is_erased_with_its_author(web, member, admin):
    form = Form.at(web(member), "/contributions/new/", "memo").fill(memo="Swept the yard")
    sessions.delete_all(member)
    form.send()
    assert is_stored("Swept the yard")
    erasure.erase(member.id, actor=admin)
    assert not is_stored("Swept the yard")


def test_a_closed_account_gets_no_draft(web, member, admin):
    form = Form.at(web(member), "/contributions/new/", "memo").fill(memo="Swept the yard")
    users.change(member.id, {"status": "D"}, actor=admin)
    assert form.send().request.path == "/sign-in"
    assert not is_stored("Swept the yard")


@pytest.mark.sweep
def test_every_form_of_every_page_comes_back_and_opening_it_writes_nothing(web):
    world = make_world()
    people = {who: world.people[who] for who in ("admin", "editor")}
    browsers, wrong = {who: web(user) for who, user in people.items()}, []
    for route in ROUTES:
        who = next((who for who in people if who in route.allowed), None)
        if route.method != "GET" or not who or "stranger" in route.allowed or "/api/" in route.url:
            continue
        page = browsers[who].get(url := filled(route.url, world))
        if page.mimetype != "text/html" or url.startswith(
            ("/profile/authenticator", "/profile/passkeys/new")
        ):
            continue
        document = BeautifulSoup(page.text, "html.parser")
        for place, tag in enumerate(document.select("main form[method=post]")):
            assert tag.select_one("[name=_form]"), url
            if not (boxes := tag.select("textarea[name], input[type=text][name]")):
                continue
            form = Form(browsers[who], page, tag).fill(
                csrf_token="stale", **{boxes[0]["name"]: "Typed"}
            )
            if button := tag.select_one("[formaction]") or document.select_one(
                f"[form={tag.get('id')}][formaction]"
            ):
                form.action = button["formaction"]
            held = form.send(follow=False)
            assert held.location, (url, form.action)
            with recorded_queries() as queries:
                back = BeautifulSoup(browsers[who].get(held.location).text, "html.parser")
            again = Form(browsers[who], page, back.select("main form[method=post]")[place])
            writes = [
                sql
                for sql in queries
                if re.match("INSERT|UPDATE|DELETE", sql) and "read" not in sql
            ]
            again.fill(csrf_token="stale", _form=form.values["_form"])
            lost = set(form.values.items(True)) - set(again.values.items(True))
            if writes or lost:
                wrong.append((url, form.action, writes, lost))
    assert wrong == []
