"""Titles of several fields, and through references."""

import pytest

from portal.access import rights
from portal.core.errors import Invalid
from portal.models import Level, LogEntry, Submission
from portal.moderation import decisions, record_changes
from portal.policy.policy import Policy
from portal.records import adoption, fields, tables
from tests.support import own_tables, wells
from tests.support.factories import OPERATOR, close_to_users, give, make_product, propose
from tests.support.probes import recorded_queries
from tests.support.shop import sql


def title_by(target, *names):
    return adoption.configure(target, {"title_fields": names}, actor=OPERATOR)


def category(name, **values):
    return record_changes.create("category", {"name": name, **values}, actor=OPERATOR).key


def titles_for(user, target):
    return [title for _key, title in tables.get(target).first_titles(Policy(user), "", 50)]


@pytest.fixture
def music():
    sql("CREATE TABLE artist (id INTEGER PRIMARY KEY, name VARCHAR(50), land VARCHAR(50))")
    sql(
        "CREATE TABLE album (id INTEGER PRIMARY KEY, title VARCHAR(50), year INTEGER,"
        " artist INTEGER REFERENCES artist (id))"
    )
    sql("INSERT INTO artist VALUES (1, 'Zinnia', 'Peru'), (2, 'Yarrow', 'Mali')")
    sql("INSERT INTO album VALUES (1, 'Dawn', 1999, 1), (2, 'Dusk', 2001, 2), (3, 'Noon', 1, NULL)")
    adoption.adopt(None, actor=OPERATOR)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["title", "year"], ["Dawn 1999", "Dusk 2001", "Noon 1"]),
        (["artist", "title"], ["Zinnia · Dawn", "Yarrow · Dusk", "Noon"]),
        (
            ["title", "artist.name", "artist.land"],
            ["Dawn · Zinnia Peru", "Dusk · Yarrow Mali", "Noon"],
        ),
        (["artist.land"], ["Peru", "Mali", "Noon"]),
    ],
)
def test_a_title_is_made_of_the_chosen_fields(music, admin, names, expected):
    title_by("album", *names)
    assert titles_for(admin, "album") == expected


def test_a_title_has_a_choices_label_and_is_found_by_it(web, admin):
    wells.make()
    title_by("wells", "kind", "name")
    found = web(admin).get("/lookup/records/wells?query=lever+market").json
    assert found == [["1", "Lever Market well"]]
    done = record_changes.update("wells", "1", {"lat": "1"}, actor=admin)
    assert done.title == "Lever Market well"


def test_a_date_is_stored_plainly_and_shown_in_the_readers_way(admin):
    own_tables.adopt("day DATE, note VARCHAR(9)", ("2030-12-31", "a"))
    title_by("t", "day")
    assert titles_for(admin, "t") == ["31 Dec 2030"]
    assert record_changes.update("t", "1", {"note": "b"}, actor=admin).title == "2030-12-31"


def test_records_with_an_empty_title_are_told_apart(admin):
    wells.make([(None, "1", "2", "tap")] * 2)
    assert sorted(titles_for(admin, "wells")) == ["Wells 1", "Wells 2"]


def test_pages_show_the_whole_title_only_to_those_who_see_the_other_table(web, api, admin, editor):
    oats = make_product("Oats", category=category("Zinnia"))
    title_by("product", "category", "name")
    close_to_users("category")
    decisions.confirm(propose(oats, editor, stock=1).id, actor=admin)
    waiting = propose(oats, editor, stock=2)
    record = [f"/product/{page}/?id={oats.id}" for page in ("details", "edit", "delete")]
    record += [f"/timeline?target=product&key={oats.id}", "/lookup/records/product"]
    record += [f"/submissions/{waiting.id}", "/search?q=oats"]
    ada, edda = web(admin), web(editor)
    for url in [*record, "/queue/"]:
        assert "Zinnia · Oats" in ada.text(url).replace("\\u00b7", "·"), url
    for url in [*record, "/product/", "/my-changes/"]:
        assert "Oats" in edda.text(url), url
        assert "Zinnia" not in edda.text(url), url
    assert "Zinnia" not in api(editor).get("/submissions").text
    stored = Submission.select().where(Submission.target == "product")
    logged = LogEntry.select().where(LogEntry.target == "product", LogEntry.submission_id > 0)
    assert {row.title for row in stored} | {row.details["title"] for row in logged} == {"Oats"}


def test_a_search_finds_only_what_the_reader_sees_of_the_other_table(music, web, member):
    title_by("album", "artist", "title")
    rights.grant(member, "album", Level.VIEWER, actor=OPERATOR)
    rights.grant(member, "artist", Level.VIEWER, actor=OPERATOR, key="1")
    pia = web(member)

    def found(words):
        return [title for _key, title in pia.get(f"/lookup/records/album?query={words}").json]

    assert found("") == ["Zinnia · Dawn", "Dusk", "Noon"]
    assert found("zinn+daw") == found("Zinnia · Dawn") == ["Zinnia · Dawn"]
    assert found("yarrow") == found("peru") == []
    assert "Dawn" in pia.text("/data/album/?q=zinnia")
    assert "Nothing matches" in pia.text("/data/album/?q=yarrow")


def test_a_reference_without_a_foreign_key_is_followed_too(music, admin):
    own_tables.adopt("name VARCHAR(9), band TEXT", ("Al", "2"), ("Bo", "1"))
    fields.change("t", "band", {"type": "reference", "target": "artist"}, actor=admin)
    table = title_by("t", "name", "band")
    assert table.first_titles(Policy(admin), "yarrow", 9) == [("1", "Al · Yarrow")]


def test_a_field_that_is_hidden_later_leaves_the_title(music, admin):
    title_by("album", "artist.land", "title")
    adoption.configure("artist", {"hidden": ["land"]}, actor=admin)
    assert titles_for(admin, "album") == ["Dawn", "Dusk", "Noon"]
    assert tables.get("album").first_titles(Policy(admin), "peru", 9) == []
    adoption.configure("album", {"label": "Albums"}, actor=admin)
    adoption.configure("artist", {"hidden": []}, actor=admin)
    assert titles_for(admin, "album")[0] == "Peru · Dawn"


def test_records_that_refer_to_each_other_have_titles(admin):
    own_tables.adopt("name VARCHAR(9), spouse INTEGER REFERENCES t (id)", ("Al", None), ("Bo", 1))
    sql("UPDATE t SET spouse = 2 WHERE id = 1")
    table = title_by("t", "name", "spouse")
    assert titles_for(admin, "t") == ["Al · Bo", "Bo · Al"]
    assert len(table.first_titles(Policy(admin), "bo", 9)) == 2


def test_lists_take_as_many_queries_for_many_titles_as_for_one(web, admin, editor):
    title_by("category", "parent", "name")
    title_by("product", "category", "name")
    give(editor, Level.EDITOR, "category")
    ada, counts = web(admin), []
    for numbers in ([0], range(1, 5)):
        for number in numbers:
            inner = category(f"Inner {number}", parent=category(f"Outer {number}"))
            propose(make_product(f"Tea {number}", category=inner), editor, stock=1)
        assert "Outer 0 · Inner 0 · Tea 0" in ada.text("/queue/")
        with recorded_queries() as queries:
            for url in ("/queue/", "/product/", "/lookup/records/product"):
                ada.text(url)
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    "names",
    [
        ["nothing"],
        ["active"],
        ["name.x"],
        ["category.x"],
        ["\x00"],
        ["name", "sku", "price", "stock", "category"],
    ],
)
def test_unfit_title_fields_are_refused(names):
    with pytest.raises(Invalid) as refusal:
        title_by("product", *names)
    assert list(refusal.value.fields) == ["title_fields"]


def test_a_field_that_has_titled_submissions_cannot_be_hidden(music, admin):
    title_by("album", "year")
    record_changes.update("album", "1", {"title": "Day"}, actor=admin)
    title_by("album", "artist")
    title_by("album", "title")
    with pytest.raises(Invalid, match="names the records in the log"):
        adoption.configure("album", {"hidden": ["year"]}, actor=admin)
