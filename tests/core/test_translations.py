"""German is complete, fits the English texts, and reaches pages, refusals and mails."""

import re

import pytest

from portal.accounts import users
from portal.core import i18n
from portal.moderation import decisions
from tests.support import mail, messages
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, report
from tests.support.mail import authority, smtp  # noqa: F401

SLOTS = re.compile(r"%\(\w+\)[.\d]*[a-z]|%%?|\{\w*\}|<[^<> ]+>")
OTHERS = [name for name in i18n.LANGUAGES if name != i18n.SOURCE_LANGUAGE]


@pytest.fixture
def german(member):
    return users.change(member.id, {"language": "de"}, actor=OPERATOR)


@pytest.mark.once
@pytest.mark.parametrize("language", OTHERS)
def test_no_text_is_missing(language):
    """`python -m tests.support.messages` prints them for a PO file."""
    assert messages.missing(language) == []


@pytest.mark.once
@pytest.mark.parametrize("language", OTHERS)
def test_no_translation_is_obsolete(language):
    assert messages.translated(language).keys() - messages.marked().keys() == set()


@pytest.mark.once
@pytest.mark.parametrize("language", OTHERS)
def test_placeholders_are_the_same(language):
    catalogue = messages.translated(language)
    differing = [
        translated
        for texts, forms in catalogue.items()
        for index, translated in enumerate(forms)
        for text in [texts if isinstance(texts, str) else texts[min(index, 1)]]
        if set(SLOTS.findall(text)) != set(SLOTS.findall(translated))
    ]
    assert catalogue
    assert differing == []


def test_page_is_in_the_persons_language_whatever_the_browser_asks(web, german):
    page = web(german).get("/", headers={"Accept-Language": "en"})
    assert '<html lang="de"' in page.text
    assert "Meine Beiträge" in text_of(page)


def test_strangers_get_their_browsers_language(web):
    browser = web()
    asking = {"Accept-Language": "de-AT,de;q=0.9,en;q=0.5"}
    assert "Passwort vergessen?" in text_of(browser.get("/sign-in", headers=asking))
    assert "Forgot your password?" in browser.text("/sign-in")


def test_refusals_are_german_on_pages_and_english_in_the_api(web, api, german):
    answer = web(german).post("/contributions/new/", memo="Hof gefegt", amount="0", date="x")
    assert "Geben Sie mindestens 0,01 ein." in text_of(answer)
    assert "This does not exist" in api(german).get("/submissions/99").text


def test_messages_of_wtforms_are_german(app):
    from wtforms import StringField, validators

    from portal.views.admin import forms

    with app.test_request_context(method="POST"), i18n.use_language("de"):
        form = forms.build({"name": StringField(validators=[validators.InputRequired()])})
        form.validate()
        assert form.name.errors == ["Dieses Feld wird benötigt."]


def test_mail_is_in_its_readers_language(smtp, german, moderator):  # noqa: F811
    decisions.confirm(report(german).id, message="Danke!", actor=moderator)
    (sent,) = smtp.to(german)
    assert sent["Subject"].startswith("Bestätigt: ")
    assert "Ihre Einreichung wurde durch" in mail.text_of(sent)
