"""Each type's control and display."""

import random
from decimal import Decimal

from bs4 import BeautifulSoup

from portal.db import number_text
from portal.db.field_settings import FieldSettings, FieldType
from portal.moderation import record_changes
from portal.records import fields, made_tables
from tests.support.clients import text_of
from tests.support.factories import OPERATOR
from tests.support.field_settings import define
from tests.support.made import make
from tests.support.own_tables import adopt, cells, stored
from tests.support.rendered_forms import save

EDIT = "/data/t/edit/?id=1"
SIZES = [{"value": 1, "label": "Small"}, {"value": 2, "label": "<Large>"}]


def page(browser, url):
    answer = browser.get(url)
    assert answer.status_code == 200, text_of(answer)
    return BeautifulSoup(answer.text, "html.parser")


def test_pickers_hold_what_they_can_and_text_boxes_the_rest(web, admin):
    good = ("a", "2030-12-31", "18:00:00", "2030-12-31 18:00:05", 1, 0)
    odd = ("b", "2030-02-30", "18:00:00.5", "2030-12-31T18:00+02:00", 7, 2)
    adopt("name TEXT, day TEXT, clock TEXT, seen TEXT, size INTEGER, open INTEGER", good, odd)
    for name, kind in {
        "day": "date",
        "clock": "time",
        "seen": "datetime",
        "open": "boolean",
    }.items():
        define("t", name, type=kind, required=True)
    define("t", "size", type="choice", choices=SIZES)
    browser, before = web(admin), cells()

    def controls(key):
        form = page(browser, f"/data/t/edit/?id={key}")
        tags = (form.find(id=name) for name in ("day", "clock", "seen", "open"))
        return [(tag.get("type", tag.name), tag.get("value"), tag.get("step")) for tag in tags]

    assert controls(1) == [
        ("date", "2030-12-31", None),
        ("time", "18:00", None),
        ("datetime-local", "2030-12-31T18:00:05", "1"),
        ("checkbox", "y", None),
    ]
    assert [kind for kind, *_rest in controls(2)] == ["text", "text", "text", "select"]
    for key in (1, 2):
        assert save(browser, f"/data/t/edit/?id={key}", name="c").status_code == 302
    assert {place for place, cell in cells().items() if cell != before[place]} == {
        (1, "name"),
        (2, "name"),
    }
    save(browser, EDIT, seen="2031-01-01T09:30", open=True, size="2")
    assert [stored(name)[0] for name in ("seen", "open", "size")] == ["2031-01-01T09:30:00", 1, 2]


def test_labels_and_choices_show_everywhere_and_exports_give_values(web, api, admin):
    adopt("name TEXT, size INTEGER, open INTEGER", ("Ash", 1, 1), ("Oak", 1, 0))
    define("t", "size", type="choice", choices=SIZES, label="Crown", help="Seen from below.")
    define("t", "open", type="boolean")
    change = record_changes.update("t", "2", {"size": 2}, actor=OPERATOR)
    browser = web(admin)
    assert "Crown – Small <Large> Seen from below." in browser.text(EDIT)
    assert "Crown Small <Large>" in browser.text(f"/submissions/{change.id}")
    listing = page(browser, "/data/t/?size=2&open=no")
    assert [cell.text for cell in listing.select("tbody td")][:1] == ["Oak"]
    assert {"<Large>", "No"} <= {cell.text for cell in listing.select("tbody td")}
    assert listing.select_one("select[name=size] [selected]").text == "<Large>"
    assert "Oak,2,0" in api(admin).get("/targets/t/export").text


def test_the_catalogue_takes_labels_and_filters_too(web, admin, product):
    define("product", "price", label="Cost", min=1, max=99)
    define("product", "sku", type="choice", choices=[{"value": "T1", "label": "Tins"}])
    browser = web(admin)
    assert "Cost From 1.00 to 99.00." in browser.text(f"/product/edit/?id={product.id}")
    assert "Cost" in browser.text("/product/")
    assert "Nothing matches" in browser.text("/product/?sku=T1")


def test_only_web_and_mail_addresses_become_links(web, admin):
    sites = ['https://example.org/?a="b"', "javascript:alert(1)", "data:text/html,x", "//x.example"]
    adopt("name TEXT, site TEXT, mail TEXT", *(("n", s, "a?bcc=b@example.org") for s in sites))
    define("t", "site", type="url")
    define("t", "mail", type="email")
    browser = web(admin)

    def links(url):
        return {link["href"] for link in page(browser, url).select("main a[target=_blank]")}

    mail = "mailto:a%3Fbcc%3Db@example.org"
    assert links("/data/t/") == links("/data/t/details/?id=1") == {sites[0], mail}
    change = record_changes.update("t", "2", {"site": "https://example.net"}, actor=OPERATOR)
    assert links(f"/submissions/{change.id}") == {"https://example.net"}
    assert "javascript:alert(1)" in browser.text(f"/submissions/{change.id}")


def test_an_old_value_that_a_new_type_cannot_take_shows_as_text(web, admin, product):
    text = FieldSettings(type=FieldType.TEXT)
    made_tables.create(
        "t", None, {"name": text, "item": text}, actor=OPERATOR, rows=[("a", "soon")]
    )
    change = record_changes.update("t", "1", {"item": None}, actor=OPERATOR)
    fields.change("t", "item", {"type": "reference", "target": "product"}, actor=OPERATOR)
    assert "Item soon –" in web(admin).text(f"/submissions/{change.id}")
    fields.remove("t", "item", actor=OPERATOR)
    assert "Item soon –" in web(admin).text(f"/submissions/{change.id}")


def test_a_wide_list_shows_its_first_picture(web, admin):
    make("t", {name: {} for name in "abcdefgh"}, [list("abcdefgh")])
    for label in ("Front", "Back"):
        fields.add("t", {"label": label, "type": "image"}, actor=OPERATOR)
    headings = page(web(admin), "/data/t/").select_one("thead").text.split()
    assert headings == [*"ABCDEFG", "Front"]


def test_a_table_without_fields_offers_the_first_and_is_logged_by_its_label(web, admin):
    made_tables.define("boats_oars", "Boats & oars", [], actor=OPERATOR)
    browser = web(admin)
    listing = page(browser, "/data/boats_oars/")
    assert listing.select_one(".empty a")["href"] == "/fields/new/?target=boats_oars"
    assert "New record" not in listing.text
    assert "Name Boats & oars" in browser.text("/log/")


def sorted_names(browser, url):
    names = []
    while url:
        listing = page(browser, url)
        names += [link.text for link in listing.select("tbody a.title")]
        url = (link := listing.select_one("a[rel=next]")) and link["href"]
    return names


def test_numbers_with_many_digits_sort_and_page_as_numbers(web, admin):
    numbers = [f"{n}.{'0' * 20}{last}" for n in range(-15, 15) for last in (1, 2)]
    random.Random(1).shuffle(numbers)
    long = FieldSettings(type=FieldType.DECIMAL, many_digits=True)
    settings = {"name": FieldSettings(type=FieldType.TEXT), "amount": long}
    made_tables.create("t", None, settings, actor=OPERATOR, rows=[(n, n) for n in numbers])
    assert sorted_names(web(admin), "/data/t/?sort=amount") == sorted(numbers, key=Decimal)


def test_numbers_in_a_text_column_sort_as_numbers_before_what_is_none(web, admin):
    amounts = [*["9", "9.0", "10"] * 20, "n/a", None]
    adopt("name TEXT, amount TEXT", *((f"{a} #{n}", a) for n, a in enumerate(amounts)))
    define("t", "amount", type="decimal")
    names = sorted_names(web(admin), "/data/t/?sort=amount&desc=1")
    assert len(set(names)) == len(amounts)
    assert [name[0] for name in names] == ["N", "n", *"1" * 20, *"9" * 40]


def test_the_sort_key_orders_any_numbers():
    rng = random.Random(2)
    texts = [f"{rng.randint(-120, 120)}e{rng.randint(-3, 3)}" for _count in range(500)]
    by_key = sorted(texts, key=number_text.sort_key)
    assert list(map(Decimal, by_key)) == sorted(map(Decimal, texts))
