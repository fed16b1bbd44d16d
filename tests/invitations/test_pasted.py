import pytest

from portal.invitations import pasted_lists

BOTH = ["a@x.org", "b@x.org"]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ('"Lee, Ann" <a@x.org>; b@x.org', BOTH),
        ("\ufeffa@x.org\r\nA@X.org\r\n\r\npia,\totto", ["a@x.org", "pia", "otto"]),
        ("mailto:a@x.org b@x.org, ann lee@x.org", [*BOTH, "ann lee@x.org"]),
        ("pia, Ann <a@x.org>, otto", ["pia", "a@x.org", "otto"]),
        ("pia, a@x.org", ["pia", "a@x.org"]),
        ("- a@x.org\u200b\n2. “b@x.org”\xa0", BOTH),
        ("o'neil@x.org, 'b@x.org'", ["o'neil@x.org", "b@x.org"]),
        ("Username\npia\notto", ["pia", "otto"]),
        (" ,;\n", []),
        ("First,Last,Email", []),
    ],
)
def test_lists_are_read_as_people_write_them(text, found):
    assert pasted_lists.entries(text) == found


@pytest.mark.parametrize(
    "text",
    [
        "Lee, Ann <a@x.org>; Otto, Bo <b@x.org>",
        "Ann\tLee\ta@x.org\nBo\t\tb@x.org\tGardens",
        "Ann\ta@x.org\tb@x.org",
        'First,Email\n"Ann\tMay",a@x.org\nOtto,b@x.org',
        "Ann,Lee,a@x.org\nOtto,,b@x.org",
        'Our people\n\nName;E-Mail\n"Lee; Ann";a@x.org\nOtto;b@x.org\n;',
    ],
)
def test_a_name_beside_an_address_is_not_taken_for_a_username(text):
    assert pasted_lists.entries(text) == BOTH


def test_a_row_that_lacks_its_address_is_refused_and_not_guessed():
    assert pasted_lists.entries("Name,Email\nAnn,a@x.org\nOtto,") == ["a@x.org", "Otto ?"]
