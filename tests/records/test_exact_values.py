"""A value is stored as it was meant or refused, and one that nobody touched is not written."""

import unicodedata

import pytest

from portal.access import definitions, rights
from portal.core.errors import Invalid
from portal.models import Category, Level, Product, Submission, User, database
from portal.moderation import decisions, record_changes, undo
from portal.records import adoption
from tests.support.clients import text_of
from tests.support.commands import steward
from tests.support.databases import POSTGRES
from tests.support.factories import OPERATOR, make_product, make_user
from tests.support.own_tables import adopt, cells, insert, only_postgres, only_sqlite, stored
from tests.support.rendered_forms import RenderedForm, save
from tests.support.shop import sql

EDIT = "/data/t/edit/?id=1"
INSTANT = "TIMESTAMPTZ" if POSTGRES else "DATETIME"
COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "CAFÉ") for form in ("NFC", "NFD"))


@pytest.fixture
def berliner():
    return make_user("bea", "admin", timezone="Europe/Berlin")


def update(**raw):
    return record_changes.update("t", "1", raw, actor=OPERATOR)


@only_sqlite
def test_a_time_in_a_column_that_was_adopted_empty_does_not_move(web, berliner):
    adopt("name TEXT, seen DATETIME")
    browser = web(berliner)
    browser.get("/data/t/")
    sql("INSERT INTO t VALUES (1, 'a', '2025-07-01T10:00:00Z')")
    for name in "bc":
        assert save(browser, EDIT, name=name).status_code == 302
        assert stored("seen") == ["2025-07-01T10:00:00Z"]
    save(browser, EDIT, seen="2025-07-01 13:00")
    assert stored("seen") == ["2025-07-01T11:00:00Z"]


def test_an_open_form_writes_no_time_when_its_reader_changes_zone(web, berliner):
    adopt(f"name TEXT, seen {INSTANT}", ("a", "2025-07-01T10:00:00Z"))
    browser, before = web(berliner), cells()
    form = RenderedForm(browser.get(EDIT))
    User.update(timezone="Asia/Tokyo").execute()
    assert browser.post(EDIT, form.filled(name="b")).status_code == 302
    assert cells()[1, "seen"] == before[1, "seen"]


def test_an_open_form_writes_no_column_that_it_did_not_show(web, admin):
    adopt("name TEXT", ("a",))
    browser = web(admin)
    form = RenderedForm(browser.get(EDIT))
    sql("ALTER TABLE t ADD COLUMN listed BOOLEAN NOT NULL DEFAULT TRUE")
    assert browser.post(EDIT, form.filled(name="b")).status_code == 302
    assert (stored("name"), stored("listed")) == (["b"], [True])


def test_an_open_form_puts_no_text_into_another_column(web, admin):
    adopt('"a a" TEXT, "b b" TEXT, "c c" TEXT', ("a", "b", "c"))
    browser = web(admin)
    form = RenderedForm(browser.get(EDIT))
    adoption.configure("t", {"read_only": ["a a"]}, actor=OPERATOR)
    assert "columns have changed" in text_of(browser.post(EDIT, form.filled(**{"b b": "x"})))
    assert sql("SELECT * FROM t") == [(1, "a", "b", "c")]


def test_after_a_conflict_the_value_that_was_shown_first_can_be_saved(web, admin):
    adopt("name TEXT", ("a",))
    browser = web(admin)
    form = RenderedForm(browser.get(EDIT))
    sql("UPDATE t SET name = 'b'")
    refused = browser.post(EDIT, form.filled(name="c"))
    assert refused.status_code == 409
    browser.post(EDIT, RenderedForm(refused).filled(name="a"))
    assert stored("name") == ["a"]


def test_a_time_that_the_clocks_skip_is_refused(berliner):
    adopt(f"seen {INSTANT}", ("2025-07-01T10:00:00Z",))
    with pytest.raises(Invalid, match="skip this time in Europe/Berlin"):
        record_changes.update("t", "1", {"seen": "2025-03-30 02:30"}, actor=berliner)


@only_sqlite
@pytest.mark.parametrize("declared", ["DECIMAL(9,6)", "REAL"])
def test_a_decimal_is_stored_as_the_nearest_float(declared, run):
    adopt(f"lat {declared}", (0,))
    update(lat="49.816357")
    assert stored("lat") == [49.816357]
    assert run("id,lat\n1,49.816357\n", "--key", "id", target="t").exit_code == 0
    assert Submission.select().count() == 1


@only_sqlite
def test_a_decimal_key_is_found_and_a_large_whole_number_is_kept():
    sql("CREATE TABLE t (id REAL PRIMARY KEY, big NUMERIC)")
    adoption.adopt(None, actor=OPERATOR)
    record_changes.create("t", {"id": "49.816357"}, actor=OPERATOR)
    record_changes.update("t", "49.816357", {"big": "9007199254740993"}, actor=OPERATOR)
    assert sql("SELECT * FROM t") == [(49.816357, 9007199254740993)]


@pytest.mark.parametrize(
    ("declared", "altered", "exact"),
    [
        pytest.param("REAL", "52.520008123", "52.52001", marks=only_postgres),
        pytest.param("REAL", "16777217", "16777216", marks=only_postgres),
        pytest.param("NUMERIC(5)", "1.5", "2", marks=only_postgres),
        pytest.param("NUMERIC(5,-2)", "1250", "1200", marks=only_postgres),
        pytest.param("TIME(0)", "10:00:00.6", "10:00:01", marks=only_postgres),
        pytest.param(
            "TIMESTAMP(0)", "2030-01-01T10:00:00.6", "2030-01-01T10:00:01", marks=only_postgres
        ),
        pytest.param("STRING", "007", "7", marks=only_sqlite),
        pytest.param("UUID", "12345678e1234567", "12345678f1234567", marks=only_sqlite),
        pytest.param("JSON", "1.50", "[1.50]", marks=only_sqlite),
        pytest.param("NUMERIC", "0.12345678901234567891", "0.123456789012345", marks=only_sqlite),
        ("DOUBLE PRECISION", "0.12345678901234567891", "0.123456789012345"),
        ("TIMESTAMP", "2030-01-01T10:00:00.1234567", "2030-01-01T10:00:00.123456"),
        ("JSON", '{"a": 1, "a": 2}', '{"a": 2}'),
    ],
)
def test_what_a_column_would_alter_is_refused(declared, altered, exact, api, admin, run):
    adopt(f"v {declared}", (None,))
    client = api(admin)
    for answer in (
        client.patch("/targets/t/records/1", values={"v": altered}),
        client.post("/targets/t/records", values={"id": 2, "v": altered}),
    ):
        assert answer.status_code == 422, answer.json
    cell = altered.replace('"', '""')
    assert run(f'id,v\n1,"{cell}"\n', "--key", "id", "--decimal", "point", target="t").exit_code
    assert stored("v") == [None]
    client.patch("/targets/t/records/1", values={"v": exact})
    assert client.get("/targets/t/records/1").json["values"]["v"] == exact


@only_postgres
def test_a_waiting_value_that_its_column_would_round_by_now_is_not_confirmed(member, admin):
    adopt("v DOUBLE PRECISION", (None,))
    rights.grant(member, "t", Level.EDITOR, actor=OPERATOR)
    waiting = record_changes.update("t", "1", {"v": "52.520008123"}, actor=member)
    sql("ALTER TABLE t ALTER v TYPE REAL")
    with pytest.raises(Exception, match=r"turn this into 52\.52000"):
        decisions.confirm(waiting.id, actor=admin)
    assert stored("v") == [None]


@only_postgres
def test_dates_read_alike_whatever_the_date_style():
    adopt("day DATE, seen TIMESTAMPTZ", ("2030-03-04", "2030-03-04T10:00:00Z"))
    database.execute_sql("SET DateStyle = 'SQL, DMY'")
    change = update(day="2031-01-02", seen="2031-01-02T10:00:00Z")
    assert change.old == {"day": "2030-03-04", "seen": "2030-03-04T10:00:00+00:00"}


def test_trailing_spaces_can_be_removed_and_otherwise_stay(web, api, admin):
    adopt("name TEXT, code TEXT, city TEXT", ("Lamp  ", " L1 ", "Ulm "))
    assert save(web(admin), EDIT, name="Lamp").status_code == 302
    sent = {"code": " L1 ", "city": "Ulm"}
    assert api(admin).patch("/targets/t/records/1", values=sent).status_code == 200
    assert sql("SELECT * FROM t") == [(1, "Lamp", " L1 ", "Ulm")]


def test_a_deleted_record_comes_back_spelled_as_it_was(admin):
    usual = ("[]", "2030-01-01 10:00:00", "1", "1")
    odd = ('{"b":1,  "a":2}', "2030-01-01T10:00", "true", "1.500")
    adopt("data JSON, seen TIMESTAMP, sold BOOLEAN, price NUMERIC", odd, usual, usual)
    before = cells()
    undo.revert(record_changes.delete("t", "1", actor=OPERATOR).id, message="A slip", actor=admin)
    assert cells() == before


@pytest.mark.parametrize(("first", "second"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
class TestAnAccentInEitherForm:
    def test_is_a_duplicate(self, first, second):
        make_product("Beans", sku=first)
        with pytest.raises(Invalid, match="already has this value"):
            make_product("Other beans", sku=second)

    def test_is_a_duplicate_in_an_adopted_table(self, first, second, run):
        adopt("code TEXT UNIQUE", (f"{first} {second}",), ("other",))
        with pytest.raises(Invalid, match="already has this value"):
            record_changes.update("t", "2", {"code": f"{second} {first}"}, actor=OPERATOR)
        assert run(f"id,code\n3,{second} {second}\n", "--key", "id", target="t").exit_code == 1
        assert len(stored("code")) == 2

    def test_is_a_duplicate_among_names(self, first, second):
        definitions.roles.add({"key": "x", "name": first}, actor=OPERATOR)
        with pytest.raises(Invalid, match="already has this value"):
            definitions.roles.add({"key": "y", "name": second}, actor=OPERATOR)

    def test_is_found(self, first, second, api, admin):
        make_product("Beans", sku=first)
        adopt("code TEXT", (first,), ("CAFÈ",))
        for target in ("product", "t"):
            for word in (second, second.removeprefix("CA")):
                assert len(api(admin).items(f"/targets/{target}/records?q={word}")) == 1

    def test_is_matched_by_an_import(self, first, second, run):
        make_product("Beans", sku=first)
        content = f"sku,name,category\n{second},Beans,{first}\nB,Mugs,{second}\n"
        assert run(content, "--create-missing").exit_code == 0
        assert [each.sku for each in Product.select().order_by(Product.id)] == [first, "B"]
        assert Category.select().count() == 1


def test_the_export_of_records_that_differ_only_in_form_imports_again(run):
    adopt("code TEXT UNIQUE, stock INTEGER", (COMPOSED, 1), (DECOMPOSED, 2))
    insert(3, "other", 3)
    exported = steward("export", "t").stdout
    assert run(exported.replace(f"{DECOMPOSED},2", f"{DECOMPOSED},5"), target="t").exit_code == 0
    assert stored("stock") == [1, 5, 3]
