"""Every line of an address holds 255 characters."""

import pytest

from portal.statements import details
from tests.support.factories import reload
from tests.support.statements import DETAILS, Office

LINES = ("name", "extra_line", "street", "house_number", "postal_code", "locality")
SHORT = dict.fromkeys(LINES, "1")


@pytest.mark.parametrize("line", LINES)
def test_a_line_of_255_characters_is_stored_and_a_longer_one_refused(line, api, member):
    client = api(member)
    assert client.post("/addresses", values=SHORT | {line: "ß" * 255}).status_code == 201
    assert "ß" * 255 in str(client.items("/addresses"))
    refused = client.post("/addresses", values=SHORT | {"type": "B", line: "ß" * 256})
    assert "255" in refused.json["errors"][line]


def test_a_statements_contact_may_have_them_too():
    long = dict.fromkeys(("contact_street", "contact_city"), "ß" * 255)
    statement = reload(details.start(DETAILS | long, actor=Office().official))
    assert statement.contact_street == statement.contact_city == "ß" * 255


def test_the_form_takes_a_long_street_and_locality(web, member):
    page, long = web(member), {"street": "s" * 255, "locality": "l" * 255}
    assert page.post("/addresses/new/", SHORT | long, type="M").status_code == 302
    said = page.text(f"/users/details/?id={member.id}")
    assert all(text in said for text in long.values())
