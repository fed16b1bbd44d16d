"""What the sidebar lists for whom, and the tabs that hold the rest."""

import re

import pytest

from portal.views.admin import sidebar
from tests.support.events import make_supervisor
from tests.support.factories import make_user

EVERYBODY = [
    *("Start", "Notifications", "Products", "Categories"),
    *("My changes", "My contributions", "Community", "Invitations", "Events"),
    *("Log", "Submissions", "Rewards", "Rights", "Groups"),
]
DECIDING = ["Queue", "To review", "Spot checks", "Flags", "Event approvals"]


def entries(page):
    return re.findall(r'<a class="nav-link"[^>]*>\s*<i [^>]*></i> <span>([^<]+)', page.text)


def marked(page):
    return re.findall(r'aria-current="page">\s*<i [^>]*></i> <span>([^<]+)', page.text)


def tabs(page):
    """Their texts, the present one in brackets."""
    found = re.findall(r'<a class="nav-link( active)?"[^>]*>([^<\n]+)</a>', page.text)
    return " | ".join(f"[{text}]" if is_present else text for is_present, text in found)


def test_each_role_gets_only_its_entries(web, admin, moderator, member):
    def more(user):
        listed = entries(web(user).get("/"))
        assert [each for each in listed if each in EVERYBODY] == EVERYBODY
        return [each for each in listed if each not in EVERYBODY]

    assert more(member) == []
    assert more(make_supervisor(make_user("sue"))) == ["Event approvals"]
    assert more(moderator) == [*DECIDING, "Users"]
    assert more(admin) == [
        *DECIDING,
        *("Users", "Settings", "Tables", "Outbox", "Statement setup"),
    ]


def test_every_section_without_an_entry_is_a_tab_of_one(app, web, admin):
    ada = web(admin)
    with app.test_request_context():
        sections = {each.slug: each for each in sidebar.sections()}
        ways = [
            (each.home(), sections[each.tab_of].home(), str(sections[each.tab_of].title))
            for each in sections.values()
            if each.tab_of and each.slug != "fields"
        ]
    assert len(ways) > 20
    assert 'href="/fields/?target=product"' in ada.get("/tables/").text
    for url, entry_url, entry in ways:
        assert f'<a class="nav-link" href="{url}">' in ada.get(entry_url).text
        assert marked(ada.get(url)) == [entry]


@pytest.mark.parametrize(
    ("url", "for_admin", "for_member"),
    [
        ("/log/", "[Log] | Undo in bulk | Proof of the log", ""),
        ("/addresses/", "Users | [Addresses] | Attributes", ""),
        (
            "/why/",
            "Rights | Timeline | Access reviews | [Check access]",
            "Rights | Timeline | [Check access]",
        ),
        (
            "/invitations/?mine=yes",
            "All | [Waiting for me] | Overview | Rules",
            "All | [Waiting for me] | Overview",
        ),
        ("/groups/", "", ""),
    ],
)
def test_tabs_offer_only_what_one_may_use(web, admin, member, url, for_admin, for_member):
    assert (tabs(web(admin).get(url)), tabs(web(member).get(url))) == (for_admin, for_member)
