"""Which records a file's rows stand for, and which fields its columns."""

import pytest

from portal.core.errors import Conflict
from portal.db import storage
from portal.db.field_settings import Choice, FieldSettings, FieldType
from portal.imports import field_names, importer
from portal.imports.schemas import Options
from portal.models import Category, LogEntry, Product
from portal.records import fields, made_tables, tables
from tests.support.commands import steward
from tests.support.factories import OPERATOR
from tests.support.probes import recorded_queries
from tests.support.shop import sql

TEXT, DECIMAL = FieldSettings(type=FieldType.TEXT), FieldSettings(type=FieldType.DECIMAL)
TREES = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Oak"]


def make(name, settings, rows=(), **setup):
    return made_tables.create(name, None, settings, actor=OPERATOR, rows=rows, setup=setup)


def values(target, name):
    table = tables.get(target)
    return [record[name] for _key, record in table.scan(table.rows())]


def counts(new=0, changed=0, unchanged=0):
    return f"{new} new, {changed} changed, {unchanged} unchanged\n"


def adopt(columns):
    key = "INTEGER" if storage.is_sqlite() else "SERIAL"
    sql(f"CREATE TABLE trees (id {key} PRIMARY KEY, {columns})")
    steward("adopt", "trees")


@pytest.fixture(params=["built in", "adopted", "made"])
def trees(request, run):
    """The name of a table of six records, which has no unique field in use."""
    if request.param == "adopted":
        adopt("name TEXT, description TEXT, price DECIMAL(6,2)")
    elif request.param == "made":
        price = FieldSettings(type=FieldType.DECIMAL, decimals=2)
        make("trees", {"name": TEXT, "description": TEXT, "price": price})
    target = "product" if request.param == "built in" else "trees"
    rows = "".join(f"{name},A {name.lower()},{n}.50\n" for n, name in enumerate(TREES, start=1))
    assert run("name,description,price\n" + rows, target=target).stdout == counts(new=6)
    return target


def test_an_edited_export_changes_its_records_and_adds_its_new_rows_once(trees, run):
    exported = steward("export", trees).stdout
    edited = exported.replace("Birch", "Beech").replace("3.50", "3.75").replace("A fir", "Tall")
    edited += exported.splitlines()[-1].replace("6,", "99,", 1).replace("Oak", "Yew") + "\n"
    result = run(edited, target=trees)
    assert result.stdout == counts(new=1, changed=3, unchanged=3)
    assert "Rows are matched on id" in result.stderr
    assert values(trees, "name") == ["Alder", "Beech", *TREES[2:], "Yew"]
    assert run(edited, target=trees).stdout == counts(unchanged=7)


def test_foreign_ids_are_not_matched_on_and_unclear_ones_are_asked_about(trees, run):
    assert run("id,name,price\n1,Saw,9\n2,Axe,8\n", target=trees).stdout == counts(new=2)
    unclear = "id,name,price\n1,Alder,9\n2,Rake,9\n3,Hoe,9\n"
    for file in (unclear, "id,price\n1,9\n2,9\n"):
        assert "(--key). To add the rows" in run(file, target=trees).stderr
    assert run(unclear, "--no-key", "--dry-run", target=trees).stdout == counts(new=3)
    assert run(unclear, "--key", "id", target=trees).stdout == counts(changed=3)


def test_a_row_that_only_shares_an_id_does_not_overwrite_its_record(trees, run):
    file = "id,name,description,price\n" + "".join(
        f"{n},{name},A {name.lower()},{n}.50\n" for n, name in enumerate(TREES[:5], start=1)
    )
    assert "nothing in common" in run(file + "6,Yew,Dark,1\n", target=trees).stderr
    assert "Line 2 is about the same" in run(file + "1,Alder,Wet,1.50\n", target=trees).stderr


def test_ids_let_a_unique_value_be_corrected_unless_that_names_another_record(run):
    run("sku,name,price\nA,Alder,1\nB,Birch,2\nC,Cedar,3\n")
    file = "id,sku,name,price\n1,A1,Alder,1\n2,B,Birch,2\n,C,Cedar,4\n"
    assert run(file).stdout == counts(changed=2, unchanged=1)
    assert "has this too" in run("id,sku,name,price\n1,N,Alder,1\n,N,New,1\n").stderr
    assert run("id,sku,name\n1,B,Alder\n").stdout == counts(changed=1)
    assert [(p.sku, p.name) for p in Product.select().order_by(Product.id)] == [
        ("A1", "Alder"),
        ("B", "Alder"),
        ("C", "Cedar"),
    ]


def test_a_files_own_ids_are_followed_within_it(run):
    run("name\nDairy\n", target="category")
    file = "id,name,parent\n3,Claw hammers,2\n1,Tools,\n2,Hammers,1\n"
    assert run(file, target="category").stdout == counts(new=3)
    assert Category.get(name="Claw hammers").parent.parent.name == "Tools"
    assert run(file, target="category").stdout == counts(unchanged=3)
    assert run(file + "4,Saws,1\n", target="category").stdout == counts(new=1, unchanged=3)
    assert Category.get(name="Saws").parent.name == "Tools"
    assert (
        "No row of the file has this id"
        in run("id,name,parent\n2,Nails,1\n", target="category").stderr
    )
    twice = "id,name,parent\n70,A,\n70,B,\n71,C,70\n"
    assert "Several rows of the file have this id" in run(twice, target="category").stderr


def test_own_ids_tell_rows_of_the_same_name_apart_without_a_key(run):
    adopt("name TEXT, parent INTEGER REFERENCES trees (id)")
    file = "id,name,parent\n11,Tools,\n12,Food,\n13,Other,11\n15,Glue,13\n"
    run(file, target="trees")
    file += "14,Other,12\n16,Salt,14\n"
    assert run(file, target="trees").stdout == counts(new=2, unchanged=4)
    assert values("trees", "parent") == [None, None, 1, 3, 2, 5]
    assert run(file, target="trees").stdout == counts(unchanged=6)


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json"])
def test_a_made_table_finds_its_headings_again_and_those_of_its_export(file_format, run):
    headings = ["ID", "A", "a", "", "Name", "Name (6)", "€", "row_id"]
    names = field_names.from_headings(headings)
    settings = {n: FieldSettings(label=h or None) for n, h in zip(names, headings, strict=True)}
    make("odd", settings, [list("stuvwxyz")] * 2)
    file = "ID,A,a,,Name,Name,€,row_id\n" + "s,t,u,v,w,x,y,z\n" * 2
    exported = steward("export", "odd", "--format", file_format).stdout_bytes
    for content in (file, exported, "a,A\nu,t\n"):
        result = run(content, target="odd")
        assert (result.stdout[:16], "Unused" in result.stderr) == ("0 new, 0 changed", False)
    assert "appears twice" in run("ID,ID\n1,2\n", target="odd").stderr


def test_a_made_table_matches_on_its_import_key_and_remembers_its_notation(run):
    settings = {
        "code": TEXT,
        "weight": FieldSettings(type=FieldType.DECIMAL, decimal_mark=","),
        "day": FieldSettings(type=FieldType.DATE, date_order="month"),
        "state": FieldSettings(type=FieldType.CHOICE, choices=(Choice("ok", "Works"), Choice("x"))),
    }
    make("pumps", settings, [["P1", "1.5", "2030-01-01", "x"]], import_key="code")
    result = run("code;weight;day;state\nP1;1.250;03/04/2030;works\n", target="pumps")
    assert result.stdout == counts(changed=1)
    assert result.stderr.count("as in the file that the field was made from") == 2
    assert [values("pumps", name) for name in settings] == [
        ["P1"],
        ["1250"],
        ["2030-03-04"],
        ["ok"],
    ]
    plain = run("code;weight;day\nP1;1.250;03/04/2030\nP2;0.5;30/04/2030\n", target="pumps")
    assert "made from" not in plain.stderr
    assert (values("pumps", "weight")[0], values("pumps", "day")[0]) == ("1.25", "2030-04-03")


def test_references_go_by_the_field_that_is_named(run):
    code = FieldSettings(type=FieldType.TEXT, unique=True)
    make("lands", {"code": code, "name": TEXT}, [["2", "Aland"], ["NA", "Namibia"]])
    land = FieldSettings(type=FieldType.REFERENCE, target="lands", by="code")
    near = FieldSettings(type=FieldType.REFERENCE, target="towns", by="code")
    make("towns", {"code": code, "name": TEXT, "land": land, "near": near})
    file = "code,name,land,near\nA,Au,2,B\nB,Bo,na,\n"
    assert run(file, target="towns").stdout == counts(new=2)
    assert (values("towns", "land"), values("towns", "near")) == ([2, 1], [None, 1])
    assert run(file, target="towns").stdout == counts(unchanged=2)
    assert "There is no such record" in run("code,land\nA,1\n", target="towns").stderr
    run("code,land\nA,DE\n", "--create-missing", target="towns")
    assert values("lands", "code") == ["2", "NA", "DE"]


def test_leaving_most_columns_out_is_warned_of_with_the_ways_on(run, api, admin):
    file = "name,latitude,longitude\nWell,1,2\n"
    make("wells", {"name": TEXT})
    said = run(file, "--dry-run", target="wells").stderr
    assert "Warning: Most of the file's columns (2 of 3)" in said
    assert "add them as fields" in said
    said = run("latitude,longitude\n1,2\n").stderr
    assert ("steward table create" in said, "as fields" in said) == (True, False)
    assert "Warning" not in run("id,name,latitude\n7,Well,1\n", target="wells").stderr


def test_rows_of_a_made_table_are_checked_and_stored_in_batches(run):
    make("trees", {"name": TEXT, "price": DECIMAL}, import_key="name")
    file = "name,price\n" + "".join(f"Tree {n},1.5\n" for n in range(600))
    with recorded_queries() as queries:
        assert run(file, target="trees").stdout == counts(new=600)
    assert len(queries) < 300, len(queries)
    assert run("name,price\nTree 7,2\nNew,\n", target="trees").stdout == counts(new=1, changed=1)
    logged = LogEntry.select().where(LogEntry.target == "trees").order_by(LogEntry.id.desc())
    assert [(e.key, e.new) for e in logged[:2]] == [("601", {"name": "New"}), ("8", {"price": "2"})]


def test_what_others_have_added_to_a_made_table_is_heard(run):
    make("trees", {"name": TEXT, "price": DECIMAL}, [["Oak", "1"]])
    sql("CREATE UNIQUE INDEX one_spelling ON trees (lower(name))")
    result = run("name\nElm\nOAK\n", "--skip-invalid", target="trees")
    assert result.stdout == "1 new, 0 changed, 0 unchanged, 1 invalid\n"
    if storage.is_sqlite():
        sql("CREATE TRIGGER priced AFTER INSERT ON trees BEGIN UPDATE trees SET price = 5; END")
    else:
        body = "BEGIN NEW.price = 5; RETURN NEW; END"
        sql(f"CREATE FUNCTION priced() RETURNS trigger AS '{body}' LANGUAGE plpgsql")
        sql("CREATE TRIGGER priced BEFORE INSERT ON trees FOR EACH ROW EXECUTE FUNCTION priced()")
    run("name\nYew\n", target="trees")
    assert LogEntry.select().order_by(LogEntry.id.desc()).get().new == {"name": "Yew", "price": "5"}


def test_padding_is_no_change_but_indentation_is(run):
    assert run('sku,name,price,description\nA,Alder,1,"a\n  b"\n').stdout == counts(new=1)
    assert run('sku,name,description\nA," Alder ","a\n  b "\n').stdout == counts(unchanged=1)
    assert run('sku,description\nA,"  a\n  b"\n').stdout == counts(changed=1)
    assert Product.get().description == "  a\n  b"


def test_a_field_that_changes_while_a_file_is_checked_stores_nothing(tmp_path):
    make("trees", {"name": TEXT, "price": DECIMAL})
    (path := tmp_path / "trees.csv").write_text("name,price\nOak,9\n")
    with importer.plan_import("trees", path, Options(), actor=OPERATOR) as plan:
        fields.change("trees", "price", {"max": "5"}, actor=OPERATOR)
        with pytest.raises(Conflict, match="while the file was checked"):
            importer.store(plan, Options(), actor=OPERATOR)
    assert values("trees", "price") == []
