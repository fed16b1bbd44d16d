"""Choosing the places of an erasure one by one: on the page, in the command and in the API."""

import html
import re

import pytest

from portal.models import LogEntry, Product
from portal.models.statements import InboxMail
from portal.moderation import record_changes
from portal.privacy import erasure
from portal.statements import inbox
from tests.privacy.test_erasure_of_files import mail, pdf
from tests.support.clients import field_value
from tests.support.commands import steward
from tests.support.factories import OPERATOR, PASSWORD, make_product, make_user, reload
from tests.support.probes import dump

TEXTS = {
    "Honey": "From Mark Green",
    "Book": "By Mark Green",
    "Jam": "Ask Mark",
    "Kettle": "CE mark",
    "Tea": "Picked by Marky",
}
CHOSEN = TEXTS | {"Honey": "From [erased]", "Jam": "Ask [erased]", "Tea": "Picked by [erased]"}


@pytest.fixture
def mark():
    for name, description in TEXTS.items():
        make_product(name, description=description)
    return make_user("mg", first_name="Mark", last_name="Green")


def descriptions():
    return {product.name: product.description for product in Product}


def boxes(answer):
    """The id of each place on the page, and whether it is ticked, by its label."""
    found = re.findall(
        r'name="place" value="(\w+)"[^>]*?( checked)?>\s*<label.*?>(.*?)<', answer.text
    )
    return {html.unescape(label): (name, bool(ticked)) for name, ticked, label in found}


def send(page, url, shown, places, **more):
    hidden = {name: field_value(shown, name) for name in ("seen", "searched")}
    return page.post(url, hidden, place=places, present=PASSWORD, **more)


def test_on_the_page(web, admin, mark):
    page, url = web(admin), f"/erasures/erase/?id={mark.id}"
    found = boxes(shown := page.post(url, words="Marky", look="1"))
    assert {label for label, (_id, ticked) in found.items() if ticked} == {
        "Products: Honey",
        "Products: Book",
    }
    places = [found[f"Products: {name}"][0] for name in ("Honey", "Jam", "Tea")]
    assert send(page, url, shown, places, words="Marky").status_code == 302
    assert descriptions() == CHOSEN


def test_a_word_can_be_ticked_in_every_place(web, admin, mark):
    page, url = web(admin), f"/erasures/erase/?id={mark.id}"
    send(page, url, page.get(url), [], term="Mark")
    assert descriptions() == TEXTS | {"Jam": "Ask [erased]", "Kettle": "CE [erased]"}


def test_in_the_command(mark):
    command = ("user", "erase", "mg", "--search", "Marky")
    lines = [line.split("\t") for line in steward(*command, "--dry-run").stdout.splitlines()]
    ids = {line[1].split()[-1]: line[2] for line in lines if line[0].startswith("will")}
    choice = ("--keep", ids["Book"], "--place", ids["Jam"], "--place", ids["Tea"])
    planned = steward(*command, *choice, "--dry-run").stdout
    assert set(re.findall(r"^will\t.*?: (\w+)", planned, re.M)) == {"Honey", "Jam", "Tea"}
    assert "Mentions remain in: Products" in steward(*command, *choice, stdin="y\n").stderr
    assert descriptions() == CHOSEN


def test_in_the_api_a_record_is_chosen_with_its_history(api, admin, mark):
    client = api(admin)
    findings = client.items("/users/mg/mentions?word=Nobody&word=Marky")
    ids = {place["title"]: place["id"] for found in findings for place in found["found_in"]}
    body = {
        "more_words": ["Nobody", "Marky"],
        "places": [ids[name] for name in ("Honey", "Jam", "Tea")],
    }
    assert client.post("/users/mg/erase", present=PASSWORD, **body).status_code == 200
    assert descriptions() == CHOSEN
    logged = {entry.new.get("description") for entry in LogEntry if entry.new} - {None}
    assert logged == set(CHOSEN.values())


def test_a_named_word_goes_everywhere_and_the_suggestions_stay(mark):
    steward("user", "erase", "mg", "--word", "Green", "--keep-files", "--yes")
    assert descriptions() == TEXTS | {"Honey": "From Mark [erased]", "Book": "By Mark [erased]"}


def test_an_id_from_before_its_place_changed_is_refused_and_nothing_happens(api, admin, mark):
    client = api(admin)
    places = [p for found in client.items("/users/mg/mentions") for p in found["found_in"]]
    (jam,) = (place["id"] for place in places if place["title"] == "Jam")
    key = str(Product.get(name="Jam").id)
    record_changes.update("product", key, {"description": "Ask Mark Philips"}, actor=admin)
    for field in ("places", "keep"):
        assert client.post("/users/mg/erase", present=PASSWORD, **{field: [jam]}).status_code == 409
    before = dump()
    refused = steward("user", "erase", "mg", "--place", jam, "--yes")
    assert (refused.exit_code, "Nothing was erased" in refused.stderr) == (1, True)
    assert (dump(), reload(mark).is_active) == (before, True)


def test_a_place_that_came_after_the_page_was_shown_is_shown_first(web, admin, mark):
    page, url = web(admin), f"/erasures/erase/?id={mark.id}"
    shown = page.get(url)
    make_product("Cider", description="Pressed by Mark Green")
    again = send(page, url, shown, [boxes(shown)["Products: Honey"][0]])
    assert (again.status_code, reload(mark).is_active) == (409, True)
    ticked = {label for label, (_id, is_ticked) in boxes(again).items() if is_ticked}
    assert ticked == {"Products: Honey", "Products: Cider"}


@pytest.mark.parametrize("removals", [None, ["mail:1"]])
def test_a_mail_loses_the_name_and_only_the_attachment_that_was_chosen(removals, mark):
    files = {"ce.pdf": pdf("CE mark"), "cv.pdf": pdf("Mark Green")}
    inbox.add(mail("Mark Green has the CE mark.", **files), actor=OPERATOR)
    erasure.erase(mark.id, actor=OPERATOR, removals=removals)
    left = inbox.read(InboxMail.get())
    assert left.text == InboxMail.get().text == "[erased] has the CE mark."
    kept = {part.name for part in left.attachments if part.content == files.get(part.name)}
    assert kept == ({"ce.pdf"} if removals else {"ce.pdf", "cv.pdf"})
