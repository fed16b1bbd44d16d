"""An erasure knows the usual other spellings of a name, a street and a phone number."""

import pytest

from portal.accounts import details
from portal.privacy import erasure
from tests.privacy.test_erasure_defaults import add_customers
from tests.support.commands import steward
from tests.support.factories import make_product, make_user, reload
from tests.support.shop import sql


def join(first="Jörg", last="Müller"):
    user = make_user(
        "leaving",
        email="mueller@example.org",
        first_name=first,
        last_name=last,
        phone="030 5550123",
    )
    home = {"street": "Mühlenstraße", "house_number": "4", "postal_code": "50667"}
    details.addresses.add(home | {"locality": "Köln"}, actor=user)
    return user


def after_erasing(user, admin, texts):
    made = [make_product(f"Item {n}", description=text) for n, text in enumerate(texts)]
    erasure.erase(user.id, actor=admin)
    return [reload(product).description for product in made]


def test_other_spellings_are_blanked(admin):
    spellings = [
        "JOERG MUELLER",
        "Jo\u0308rg Mueller",
        "Muehlenstrasse 4",
        "Mühlenstr 4",
        "Mühlenstr.4",
        "030\u00a0555\u202f0123",
        "030 \u2013 5550123",
        "030\u20115550123",
    ]
    texts = [f"see {spelling} today" for spelling in spellings]
    assert after_erasing(join(), admin, texts) == ["see [erased] today"] * len(texts)


@pytest.mark.parametrize(
    ("last", "written"),
    [("Mueller", "Müller"), ("O'Neil", "O\u2019Neil"), ("O\u2019Neil", "O'Neil")],
)
def test_it_does_not_matter_which_spelling_the_account_has(admin, last, written):
    assert after_erasing(join("Pat", last), admin, [f"by Pat {written}"]) == ["by [erased]"]


def test_look_alikes_stay(admin):
    texts = [
        "Jorg Muller",
        "Jörg Müllerson",
        "müller@example.org",
        "Mühlenstr.44",
        "Mühlenstrand 4",
        "030 5550123\u20139",
        "Thanks, Jörg\n\nMüller yoghurt is sold out",
    ]
    assert after_erasing(join(), admin, texts) == texts


def test_a_record_in_the_other_spelling_is_theirs(admin):
    user = join()
    add_customers(
        {"first_name": "Joerg", "last_name": "Mueller"},
        {"street": "Muehlenstr", "house_number": "4", "city": "Koeln"},
        {"first_name": "Eva", "last_name": "Mueller"},
    )
    erasure.erase(user.id, actor=admin)
    assert sql("SELECT first_name, last_name, street FROM customer ORDER BY id") == [
        ("[erased]", "[erased]", None),
        (None, None, "[erased]"),
        ("Eva", "Mueller", None),
    ]


def test_an_account_in_the_other_spelling_is_a_namesake(admin):
    make_user("other", first_name="Joerg", last_name="Mueller")
    assert after_erasing(join(), admin, ["by Joerg Mueller"]) == ["by Joerg Mueller"]


def test_a_german_genitive_is_offered_unticked(admin):
    join()
    bike = make_product("Bike", description="Das ist Jörg Müllers Rad")
    lines = steward("user", "erase", "leaving", "--dry-run").output.splitlines()
    [(choice, _place, place_id, term, *_rest)] = [
        line.split("\t") for line in lines if "Bike" in line
    ]
    assert (choice, term) == ("will not", "Jörg Müller")
    assert steward("user", "erase", "leaving", "--place", place_id, "--yes").exit_code == 0
    assert reload(bike).description == "Das ist [erased]s Rad"


def test_a_name_in_two_cells_leaves_two_cells(admin):
    texts = ["1,Jörg,Müller,paid", "1\tJörg\tMüller\tpaid", "Müller, Jörg"]
    assert after_erasing(join(), admin, texts) == [
        "1,[erased],[erased],paid",
        "1\t[erased]\t[erased]\tpaid",
        "[erased]",
    ]
