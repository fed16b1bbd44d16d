"""Somebody to erase, and a search of the whole database that shares no code with the erasure."""

import email
import email.policy
import io
import re
import zipfile

import pytest

from portal.access import rights
from portal.accounts import details, users
from portal.models import Level, database
from portal.privacy import erasure
from tests.support.factories import OPERATOR, make_user, reload
from tests.support.statements import text_in

HOME = {
    "street": "Quillon Row",
    "house_number": "17",
    "postal_code": "ZQ9 4XK",
    "locality": "Ulmby",
}
TRACES = re.compile(
    "zebulon|zebj|zeb\\.j|rgensm|oldname|quillon|zq9 4|ulmby|7946.?0321|vexley", re.I
)


@pytest.fixture
def person():
    user = make_user("zebj", first_name="Zebulon", last_name="Oldname", phone="+44 20 7946 0321")
    users.change(
        user.id, {"last_name": "Jürgensmann", "email": "zeb.j@example.org"}, actor=OPERATOR
    )
    details.addresses.add(HOME, actor=user)
    details.attributes.add({"key": "company", "value": "Vexley Ltd"}, actor=user)
    rights.grant(user, "product", Level.EDITOR, actor=OPERATOR, reason="Zebulon keeps the list.")
    return reload(user)


def every_place(user, *, removals=True):
    """The ids that tick every box of the preview."""
    options = erasure.preview(user.id, actor=OPERATOR).options
    return [option.id for option in options if removals or not option.place.removal]


def traces():
    """The tables in which some column, opened as far as it can be, knows the person."""
    return sorted(
        table
        for table in database.get_tables()
        if any(
            TRACES.search(text) or ("search" in table and "zeb" in text)  # indexed by trigrams
            for row in database.execute_sql(f'SELECT * FROM "{table}"').fetchall()
            for value in row
            for text in readings(value)
        )
    )


def readings(value):
    if not isinstance(value, bytes):
        yield str(value)
        return
    yield value.replace(b"\0", b"").decode("latin-1")
    if value.startswith(b"%PDF"):
        yield text_in(value)
    elif value.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(value)) as archive:
            for name in archive.namelist():
                yield re.sub("<.*?>", "", archive.read(name).decode("latin-1"))
    elif b"MIME-Version" in value:
        for part in email.message_from_bytes(value, policy=email.policy.default).walk():
            yield from map(str, part.values())
            yield from readings(part.get_payload(decode=True))
