"""A folder of PO files is all that a further language needs."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from wtforms import StringField, validators

from portal.access import formatting as access_formatting
from portal.accounts import details, users
from portal.core import i18n, l10n, parsers
from portal.core.errors import Invalid
from portal.delivery import mail_texts
from portal.i18n import _, ngettext
from portal.moderation import decisions
from portal.statements import layout
from portal.statements.arrangement import Facts
from portal.views.admin import forms
from portal.views.web import datetimes, formatting
from tests.support import mail
from tests.support.clients import field_value, text_of
from tests.support.factories import OPERATOR, make_product, make_user, reload, report
from tests.support.mail import authority, smtp  # noqa: F401

CATALOGUES = {
    "pl/first.po": """
msgid "Forgot your password?"
msgstr "Nie pamiętasz hasła?"

msgid "Confirmed: {title}"
msgstr "Potwierdzono: {title}"

#, fuzzy
msgid "Yes"
msgstr "Może"
""",
    "pl/second.po": """
msgid "%(num)d file"
msgid_plural "%(num)d files"
msgstr[0] "%(num)d plik"
msgstr[1] "%(num)d pliki"
msgstr[2] "%(num)d plików"
""",
    "de/shop.po": """
msgid "Wheelbarrow"
msgstr "Schubkarre"

msgid "Yes"
msgstr "Jawohl"
""",
    **{f"{code}/empty.po": "" for code in ("fr", "hi", "ja", "pt_BR", "zh_Hans", "polish")},
}
A4 = [(595, 842)] * 2


@pytest.fixture(autouse=True)
def added(tmp_path):
    for name, text in CATALOGUES.items():
        (path := tmp_path / "translations" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    i18n.add_catalogues(tmp_path / "translations")
    yield
    i18n.FOLDERS.pop()
    i18n.add_catalogues(i18n.FOLDERS[0])  # which drops what was cached


@pytest.fixture
def in_polish():
    with i18n.use_language("pl"):
        yield


@pytest.fixture
def pola():
    return users.change(make_user("pola", "admin").id, {"language": "pl"}, actor=OPERATOR)


def test_plurals_follow_the_languages_rule(in_polish):
    counted = [ngettext("%(num)d file", "%(num)d files", count) for count in (1, 2, 5, 12, 22)]
    assert counted == ["1 plik", "2 pliki", "5 plików", "12 plików", "22 pliki"]


def test_what_is_missing_or_fuzzy_stays_english(in_polish):
    assert [_("No"), _("Yes"), _("")] == ["No", "Yes", ""]
    assert ngettext("%(num)d cow", "%(num)d cows", 5) == "5 cows"


def test_a_package_adds_to_german_and_replaces_nothing():
    with i18n.use_language("de"):
        assert [_("Wheelbarrow"), _("Yes")] == ["Schubkarre", "Ja"]


def test_a_wrong_folder_is_refused(tmp_path):
    with pytest.raises(NotADirectoryError):
        i18n.add_catalogues(tmp_path / "nowhere")


def test_a_folder_that_names_no_locale_is_left_out(caplog):
    assert list(i18n.LANGUAGES) == ["en", "de", "fr", "hi", "ja", "pl", "pt_BR", "zh_Hans"]
    assert "polish" in caplog.text


def test_browsers_can_ask_for_it(web):
    page = web().get("/sign-in", headers={"Accept-Language": "pl-PL,pl;q=0.9,en;q=0.5"})
    assert "Nie pamiętasz hasła?" in text_of(page)
    assert 'lang="pt-BR"' in web().get("/sign-in", headers={"Accept-Language": "pt-BR"}).text


def test_the_profile_offers_it(web, member):
    form = web(member).get(f"/users/edit/?id={member.id}")
    assert '<option value="pl">Polski</option>' in form.text
    with pytest.raises(Invalid):
        users.change(member.id, {"language": "fi"}, actor=OPERATOR)


def test_mails_use_it_and_can_be_reworded(smtp, web, member, pola):  # noqa: F811
    users.change(member.id, {"language": "pl"}, actor=OPERATOR)
    decisions.confirm(report(member).id, actor=pola)
    assert smtp.to(member)[0]["Subject"].startswith("Potwierdzono: ")

    (text,) = [text for text in mail_texts.declared() if text.subject == "Confirmed: {title}"]
    mail_texts.customize(text.key, "pl", {"subject": "Gotowe", "body": "Dziękujemy!"}, actor=pola)
    decisions.confirm(report(member).id, actor=pola)
    assert "Dziękujemy!" in mail.text_of(smtp.to(member)[-1])


def test_countries_and_messages_of_wtforms_use_it(app, in_polish):
    assert details.countries()["DE"] == "Niemcy"
    with app.test_request_context(method="POST"):
        form = forms.build({"name": StringField(validators=[validators.InputRequired()])})
        form.validate()
        assert form.name.errors == ["To pole jest wymagane."]


def test_letters_use_it():
    language = layout.read(layout.DEFAULT | {"language": "pl"}, A4).language
    assert Facts({"today": date(2026, 12, 21)}, language).get("today") == "21 grudnia 2026"
    assert "pl" in layout.Layout.model_json_schema()["properties"]["language"]["enum"]
    for unusable in ("fi", "zh_Hans"):
        with pytest.raises(Invalid, match="Choose one of: en, de, "):
            layout.read(layout.DEFAULT | {"language": unusable}, A4)


def test_amounts_are_shown_and_typed_with_spaces(web, pola):
    product, browser = make_product("Oats", price="12345.50"), web(pola)
    assert "12\xa0345,50" in browser.get("/product/").text
    base = field_value(browser.get(url := f"/product/edit/?id={product.id}"), "base")
    doubtful = browser.post(url, base=base, price="4.000", active="y")
    assert "Write either 4000 or 4,000." in text_of(doubtful)
    browser.post(url, base=base, price="2 345,67", stock="1 000", active="y")
    assert (reload(product).price, reload(product).stock) == (Decimal("2345.67"), 1000)


@pytest.mark.parametrize("typed", ["1.234", "1 234.567", "12 34,5", "1,234.56", "1 2", "1e3"])
def test_doubtful_amounts_are_refused(in_polish, typed):
    with pytest.raises(ValueError, match=r"either|such as 12,50"):
        l10n.parse_number(typed)


def test_whole_numbers_have_one_kind_of_mark(in_polish):
    assert [l10n.parse_integer(typed) for typed in ("1 000", "1.000")] == ["1000", "1000"]
    with pytest.raises(ValueError, match="whole number"):
        parsers.integer(l10n.parse_integer("1 234.000"))


@pytest.mark.parametrize("language", ["de", "fr", "pl", "pt_BR"])
@given(whole=st.integers(-(10**60), 10**60), fraction=st.text("0123456789", min_size=1))
def test_no_digit_is_lost(language, whole, fraction):
    with i18n.use_language(language):
        assert l10n.parse_number(l10n.amount(f"{whole}.{fraction}")) == f"{whole}.{fraction}"


@pytest.mark.parametrize(
    ("language", "amount", "shown", "typed", "name"),
    [
        ("en", "1,234,567.50", "1 Dec 2026", "2026-12-01", "Tuesday 1 December"),
        ("de", "1.234.567,50", "1. Dez. 2026", "01.12.2026", "Dienstag, 1. Dezember"),
        ("pl", "1\xa0234\xa0567,50", "1 gru 2026", "01.12.2026", "wtorek, 1 grudnia"),
        ("fr", "1\u202f234\u202f567,50", "1 déc. 2026", "01/12/2026", "mardi 1 décembre"),
        ("hi", "12,34,567.50", "1 दिस॰ 2026", "01/12/2026", "मंगलवार, 1 दिसंबर"),
        ("ja", "1,234,567.50", "2026年12月1日", "2026-12-01", "12月1日火曜日"),
    ],
)
def test_each_language_has_its_own_notation(language, amount, shown, typed, name):
    day = date(2026, 12, 1)
    with i18n.use_language(language):
        assert (l10n.amount("1234567.50"), l10n.day(day)) == (amount, shown)
        assert (l10n.editable_day(day), l10n.day_name(day)) == (typed, name)
        assert l10n.parse_day(typed) == l10n.parse_day("2026-12-01") == "2026-12-01"


def test_times_lengths_and_sizes_use_it(app, in_polish):
    moment = datetime(2026, 12, 1, 18, 30, tzinfo=UTC)
    assert access_formatting.format_time(moment, UTC) == "wt. 1 gru 2026, 18:30"
    assert l10n.month(moment.date()) == "grudzień 2026"
    assert [access_formatting.format_duration(span) for span in ("2h", "5h")] == [
        "2 godziny",
        "5 godzin",
    ]
    assert formatting.size(1234) == "1,2 kB"
    with app.test_request_context():
        assert ">5 dni temu<" in datetimes.ago(datetime.now(UTC) - timedelta(days=5))
