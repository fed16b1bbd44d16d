"""Numbers and dates, shown and typed in the reader's language."""

from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal import settings
from portal.accounts import details, users
from portal.core import i18n, l10n
from portal.db.columns import Column, ColumnKind
from portal.models import LogEntry, Submission, User
from portal.policy.policy import Policy
from portal.records.formatting import ValueFormatter
from portal.views.admin import forms
from portal.views.web import formatting
from tests.support.clients import field_value, text_of
from tests.support.factories import OPERATOR, make_product, make_user, reload


@pytest.fixture
def in_german():
    with i18n.use_language("de"):
        yield


@pytest.fixture
def gerda():
    return users.change(make_user("gerda", "admin").id, {"language": "de"}, actor=OPERATOR)


@pytest.mark.once
@pytest.mark.parametrize(
    ("typed", "canonical"),
    [
        ("4,50", "4.50"),
        (" -1.234,56 ", "-1234.56"),
        ("1.234.567", "1234567"),
        ("1,234", "1.234"),
        (",5", ".5"),
        ("4.50", "4.50"),
        ("0.125", "0.125"),
        ("1234", "1234"),
    ],
)
def test_german_numbers_are_read(in_german, typed, canonical):
    assert l10n.parse_number(typed) == canonical


@pytest.mark.once
@pytest.mark.parametrize("typed", ["1.234", "4.000", "1,234.56", "12.34,5", "1,2,3", "vier"])
def test_doubtful_german_numbers_are_refused(in_german, typed):
    with pytest.raises(ValueError, match=r"entweder|wie 12,50"):
        l10n.parse_number(typed)


@pytest.mark.once
@given(st.decimals(-(10**12), 10**12, places=2) | st.decimals(0, 10**6, places=3))
def test_what_is_shown_reads_back(number):
    with i18n.use_language("de"):
        for shown in (l10n.number(number), l10n.amount(number)):
            assert Decimal(l10n.parse_number(shown)) == number


def test_amount_is_shown_and_typed_in_german_and_stored_canonically(web, api, gerda):
    product, browser = make_product("Oats", price="1234.50"), web(gerda)
    assert "1.234,50" in browser.text("/product/")
    form = browser.get(url := f"/product/edit/?id={product.id}")
    base, entries = field_value(form, "base"), LogEntry.select().count()
    assert field_value(form, "price") == "1234,50"

    untouched = browser.post(url, base=base, price="1234,50", active="y")
    assert "Das ändert nichts." in text_of(untouched)
    doubtful = browser.post(url, base=base, price="4.000", active="y")
    assert "Schreiben Sie entweder 4000 oder 4,000." in text_of(doubtful)
    assert (field_value(doubtful, "price"), LogEntry.select().count()) == ("4.000", entries)

    browser.post(url, base=base, price="2.345,67", stock="1.000", active="y")
    assert (reload(product).price, reload(product).stock) == (Decimal("2345.67"), 1000)
    assert "2.345,67" in browser.text("/log/")
    german = {"Accept-Language": "de"}
    assert '"2345.67"' in api(gerda).send("GET", "/log", headers=german).text


def test_work_is_reported_in_german(web, gerda):
    today = datetime.now(UTC).date()
    web(gerda).post("/contributions/new/", memo="Hof gefegt", amount="4,50", date=str(today))
    assert Submission.get().new["amount"] == "4.50"


def test_settings_and_fees_are_typed_in_german(web, gerda, member):
    browser = web(gerda)
    assert field_value(browser.get("/settings/"), "hour_value") == "20,00"
    browser.post("/settings/", hour_value="22,50", most_waiting="2.000")
    assert settings.Rewards.current().hour_value == Decimal("22.50")
    assert settings.Moderation.current().most_waiting == 2000
    form = browser.get(url := f"/users/edit/?id={member.id}")
    browser.post(url, base=field_value(form, "base"), open_fees="4,50")
    assert reload(member).open_fees == Decimal("4.50")


@pytest.mark.parametrize(
    ("kind", "stored", "shown", "typed", "canonical"),
    [
        (ColumnKind.DATE, "2026-12-21", "21.12.2026", "1.2.2027", "2027-02-01"),
        (ColumnKind.DATE, "2026-12-21", "21.12.2026", "2027-02-01", "2027-02-01"),
        (ColumnKind.DATETIME, None, "", "1.2.2027, 18:30", "2027-02-01 18:30"),
        (ColumnKind.DATE, "1.2.2027", "1.2.2027", "1.2.2027", "1.2.2027"),
        (ColumnKind.DECIMAL, "1.234", "1,234", "1,234", "1.234"),
        (ColumnKind.DECIMAL, "n/a", "n/a", "n/a", "n/a"),
    ],
)
def test_fields_speak_german_and_keep_what_is_untouched(
    app, in_german, kind, stored, shown, typed, canonical
):
    with app.test_request_context(method="POST", data={"value": typed}):
        fields = {"value": forms.for_column(Column(User.alias, kind))}
        assert forms.build(fields, {"value": stored})["value"].data == canonical
    with app.test_request_context(), i18n.use_language("de"):
        assert f'value="{shown}"' in forms.build(fields, {"value": stored})["value"]()


@pytest.mark.parametrize(
    ("target", "name", "value", "english", "german"),
    [
        ("product", "status", "inprogress", "In progress", "In Arbeit"),
        ("product", "level", "editor", "Editor", "Bearbeiter"),
        ("product", "name", "editor", "editor", "editor"),
        ("contribution", "amount", "1200.00", "1,200.00", "1.200,00"),
        ("contribution", "date", "2026-12-21", "21 Dec 2026", "21. Dez. 2026"),
        ("steward_user", "role", "business", "Business customer", "Geschäftskunde"),
        ("steward_user", "status", "not_confirmed", "Not confirmed", "Nicht bestätigt"),
        ("steward_address", "country", "AT", "Austria", "Österreich"),
        ("steward_setting", "hour_value", "20.00", "20.00", "20,00"),
        ("steward_invitation", "target", "product", "Products", "Produkte"),
    ],
)
def test_logged_values_read_as_words(admin, target, name, value, english, german):
    for language, expected in (("en", english), ("de", german)):
        with i18n.use_language(language):
            assert ValueFormatter(Policy(admin), [])(target, name, value) == expected


def test_logged_times_are_local(admin, in_german):
    reader = users.change(admin.id, {"timezone": "Europe/Berlin"}, actor=OPERATOR)
    words = ValueFormatter(Policy(reader), [])
    assert words("product", "valid_to", "2026-12-21T23:30:05.1+00:00") == "22. Dez. 2026, 00:30"
    assert l10n.moment("infinity", ZoneInfo("UTC")) == "infinity"


def test_countries_are_sorted_by_their_german_names(in_german):
    codes = list(details.countries())
    assert codes.index("DE") < codes.index("AT") < codes.index("PL")


def test_a_files_size_has_the_readers_decimal_mark(in_german):
    sizes = [formatting.size(count) for count in (65, 1234, 999_999, 52_400_000)]
    assert sizes == ["65 B", "1,2 kB", "1,0 MB", "52,4 MB"]
