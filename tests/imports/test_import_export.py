"""Importing and exporting by command."""

import csv
import json
import os
import signal
import subprocess
import sys
import unicodedata

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from portal.core.errors import Conflict
from portal.imports import importer
from portal.imports.schemas import Options
from portal.models import Category, ExamCause, Level, LogEntry, Product, Submission, Validation
from portal.moderation import bulk_decisions, record_changes
from portal.records import tables
from portal.tabular import exports
from tests.support import shop
from tests.support.commands import environment, steward
from tests.support.factories import OPERATOR, give, make_product, propose, reload
from tests.support.probes import dump, recorded_queries, rolled_back


def rows(count):
    return "sku,name,price\n" + "".join(f"S{n},Thing {n},1.50\n" for n in range(count))


def test_fifty_rows_give_fifty_entries_of_one_operation_and_importing_again_changes_nothing(run):
    run(rows(50))
    assert run(rows(50).replace("1.50", "1.60")).stdout == "0 new, 50 changed, 0 unchanged\n"
    entries = list(LogEntry.select().where(LogEntry.action == "update"))
    assert [(each.old, each.new) for each in entries] == [
        ({"price": "1.50"}, {"price": "1.60"})
    ] * 50
    assert len({each.operation for each in entries}) == 1
    assert run(rows(50).replace("1.50", "1.6")).stdout == "0 new, 0 changed, 50 unchanged\n"


def test_an_import_obeys_the_importers_rights_and_counts_once_in_a_round(
    run, portal, member, editor
):
    portal.round_seconds = 60
    assert run(rows(15), "--as", "pia").exit_code == 1
    assert run(rows(15), "--as", "edda").exit_code == 0
    assert (Product.select().count(), Submission.select().where(Submission.held).count()) == (0, 15)


def test_a_dry_run_stores_nothing(run):
    assert run(rows(3), "--dry-run").stdout == "3 new, 0 changed, 0 unchanged\n"
    assert Product.select().count() == 0


def test_one_invalid_row_stores_nothing_and_is_named(run):
    result = run(rows(2) + "S9,Bad,-1\nS0,Again,2\n")
    assert result.exit_code == 1
    assert "Line 4, column 'price', value '-1': Enter 0 or more." in result.stderr
    assert "Line 5, column 'sku', value 'S0': Line 2 has this too." in result.stderr
    assert Product.select().count() == 0


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", [], "empty"),
        ("a,b\n1,2\n", [], "No column matches"),
        ("name,name\nx,y\n", [], "appears twice"),
        ('name\n"open', [], "Line 2"),
        ("sku,price\nA,1\n", [], "Line 2: A new record needs name, and the file has no column"),
        ("name\nx\n", ["--map", "Title=name"], "no column Title"),
        ("name\nx\n", ["--map", "name=title"], "no field title"),
        ('["x"]', [], "array of objects"),
        ("[" * 100_000, [], "100 levels"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_file_is_refused_with_the_cause(content, options, cause, run):
    result = run(content, *options)
    assert (result.exit_code, cause in result.stderr) == (1, True), result.stderr


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json"])
def test_importing_an_export_changes_nothing(file_format, run):
    make_product("=1+1", sku="007", price="0.10", description='Two\nlines, "quoted"', active=False)
    make_product("'=Müller")
    exported = steward("export", "product", "--format", file_format).stdout_bytes
    assert b",=1+1" not in exported
    assert run(exported, name=f"goods.{file_format}").stdout == "0 new, 0 changed, 2 unchanged\n"


def test_the_json_export_is_one_array_keyed_by_field_name(product):
    [record] = json.loads(steward("export", "product", "--format", "json").stdout)
    assert (record["name"], record["price"], record["stock"], record["active"]) == (
        "Oats",
        "2.40",
        10,
        True,
    )


def test_an_export_takes_its_format_from_the_name_of_its_file(product, tmp_path):
    steward("export", "product", "--output", file := tmp_path / "goods.JSON")
    assert json.loads(file.read_text())[0]["name"] == "Oats"


FORMULAS = [
    "=1+1",
    "+A1",
    "-2",
    "@x",
    "'=1",
    "''",
    '="007"',
    "\t=1",
    "_x0041_",
    "<r>a</r>",
    "sep=;",
]
TEXTS = st.one_of(
    st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=30),
    st.lists(st.sampled_from([*FORMULAS, *"\"',;\t\n\r |", "1,234", "name"]), max_size=5).map(
        "".join
    ),
)


@pytest.mark.parametrize(
    ("file_format", "examples"), [("csv", 40), ("json", 12), ("xlsx", 12)], ids=str
)
def test_export_then_import_changes_nothing_for_any_text(file_format, examples, tmp_path):
    shop.sql("CREATE TABLE texts (id INTEGER PRIMARY KEY, line TEXT)")
    steward("adopt", "texts")

    @settings(max_examples=examples)
    @example([" '=1"])
    @given(st.lists(TEXTS, min_size=1, max_size=8))
    def holds(texts):
        with rolled_back():
            for number, text in enumerate(texts, start=1):
                line = " ".join(text.splitlines()).strip() or "x"
                make_product(line, description=text, sku=f"{line[:50]}#{number}" * (number % 2))
                tables.get("texts").model.insert(c0=number, c1=text).execute()
            for table in (tables.get("product"), tables.get("texts")):
                path = tmp_path / f"export.{file_format}"
                path.write_bytes(b"".join(exports.export(table, table.rows(), file_format)))
                assert formulas_in(path) == []
                with importer.plan_import(table.name, path, Options(), actor=OPERATOR) as plan:
                    assert (plan.report.unchanged, plan.report.errors) == (len(texts), [])

    holds()


def formulas_in(path):
    if path.suffix == ".xlsx":
        cells = (cell for row in openpyxl.load_workbook(path).active for cell in row)
        return [cell.value for cell in cells if cell.data_type == "f"]
    if path.suffix == ".json":
        return []
    with path.open(newline="", encoding="utf-8") as file:
        return [cell for row in csv.reader(file) for cell in row if cell[:1] in tuple("=+-@\t\r")]


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json"])
def test_an_adopted_tables_export_comes_back_unchanged(file_format, run):
    shop.adopt()
    shop.sql('UPDATE "Stock Item" SET "Discount %" = 1.125')
    for target, count in zip(shop.TABLES, (2, 2, 1), strict=True):
        exported = steward("export", target, "--format", file_format).stdout_bytes
        for options in ([], ["--key", "id"])[: 1 + (target != "order")]:
            result = run(exported, *options, target=target)
            assert result.stdout == f"0 new, 0 changed, {count} unchanged\n", result.stderr


def test_a_key_that_is_stored_with_padding_finds_its_record(run):
    shop.sql("CREATE TABLE bins (code VARCHAR(8) PRIMARY KEY, place TEXT)")
    shop.sql("INSERT INTO bins VALUES (' A1', 'hall'), ('B2 ', 'yard')")
    steward("adopt", "bins")
    exported = steward("export", "bins").stdout_bytes
    assert run(exported, target="bins").stdout == "0 new, 0 changed, 2 unchanged\n"
    run("code,place\nB2,loft\nC3,shed\n", target="bins")
    assert dict(shop.sql("SELECT * FROM bins")) == {" A1": "hall", "B2 ": "loft", "C3": "shed"}


def test_an_import_into_an_adopted_table_hears_its_constraints_first(run):
    shop.adopt()
    file = "Item name;Price;Maker;Since;Sold\nMat;1,50;acme;4 March 2021;ja\nBad;-1;;;\n"
    refused = run(file, target="Stock Item")
    assert "Line 3, column 'Price', value '-1': This breaks the table's rule" in refused.stderr
    assert run(file, "--skip-invalid", target="Stock Item").exit_code == 0
    new = Submission.get().new
    assert (new["maker_id"], new["since"], new["sold"], new["gross"]) == (
        1,
        "2021-03-04",
        True,
        "3.00",
    )
    assert run(f"id,price\n{shop.DESK},99\n", "--key", "id", target="Stock Item").exit_code == 0
    assert tables.get("Stock Item").present([shop.DESK])[shop.DESK]["price"] == "99.00"


def test_an_imported_row_is_stored_as_a_change_made_by_hand_is(run, moderator):
    record_changes.create("product", {"name": "Oats", "price": "1.50"}, actor=moderator)
    run("name,price\nRye,1.50\n", "--as", "mona")
    own = ("id", "key", "title", "operation", "entry", "submission", "submission_id", "new")
    for model in (Submission, Validation, LogEntry):
        by_hand, imported = (
            {
                n: v
                for n, v in row.__data__.items()
                if n not in own and not n.endswith(("_at", "time"))
            }
            for row in list(model.select().order_by(model.id))[-2:]
        )
        for name in ("details", "salt", "digest", "seal"):
            assert bool(by_hand.pop(name, None)) == bool(imported.pop(name, None))
        assert by_hand == imported


def test_an_editors_rows_are_decided_as_one_batch_and_not_proposed_twice(run, editor, moderator):
    run(rows(3), "--as", "edda")
    assert run(rows(3), "--as", "edda").stdout == "0 new, 0 changed, 3 unchanged\n"
    cases = list(Submission.select())
    assert len({case.operation for case in cases}) == 1
    bulk_decisions.decide_many(
        "confirm", [bulk_decisions.SubmissionRef(case.id, 1) for case in cases], actor=moderator
    )
    assert Product.select().count() == 3


def test_a_right_on_one_record_imports_that_record_only(run, member, product):
    make_product("Rye", sku="RYE")
    give(member, Level.EDITOR, record=product)
    result = run("sku,name\nOAT-1,Good oats\nRYE,Mine\nNEW,Mine\n", "--as", "pia", "--skip-invalid")
    assert result.stdout == "0 new, 1 changed, 0 unchanged, 2 invalid\n"


def test_an_import_sends_the_proposals_that_it_overtakes_to_exam(run, editor, product):
    case = propose(product, editor, price="3")
    run("sku,price\nOAT-1,4\n")
    assert reload(case).exam_cause is ExamCause.CONFLICT


def test_references_go_by_key_or_label_and_can_be_created(run, editor):
    tree = "name,parent\nTea,Drinks\nDrinks,\nGreen,tea\n"
    assert run(tree, target="category").stdout == "3 new, 0 changed, 0 unchanged\n"
    assert run(tree, target="category").stdout == "0 new, 0 changed, 3 unchanged\n"
    assert Category.get(name="Green").parent.parent.name == "Drinks"
    goods = "name,category\nA,1\nB,TEA\nC,Nuts\nD,nuts\n"
    assert "value 'Nuts': There is no such record" in run(goods).stderr
    assert "may not create one" in run(goods, "--create-missing", "--as", "edda").stderr
    run(goods, "--create-missing")
    found = [each.category.name for each in Product.select().order_by(Product.name)]
    assert (found, Category.select().count()) == (["Drinks", "Tea", "Nuts", "Nuts"], 4)


def test_a_no_break_space_in_a_reference_makes_no_second_record(run):
    run("name,category\nOats,Dry goods\nRye,Dry\xa0goods\n", "--create-missing")
    run("name,category\nRice,dry\xa0goods\n", "--create-missing")
    assert [each.category.name for each in Product.select()] == ["Dry goods"] * 3
    assert Category.select().count() == 1


def test_accents_that_are_saved_as_characters_of_their_own_match_the_same_records(run):
    goods = "sku,name,category\nKÄ-1,Älterer Gouda,Käse\n"
    run(goods, "--create-missing")
    again = run(unicodedata.normalize("NFD", goods), "--create-missing")
    assert (again.stdout, Category.select().count()) == ("0 new, 0 changed, 1 unchanged\n", 1)


@pytest.mark.parametrize("file", ["name,parent\nA,B\nB,A\n", "name,parent\nA,A\n"])
def test_a_ring_of_categories_stores_nothing(file, run):
    assert "leads back to itself" in run(file, target="category").stderr
    assert Category.select().count() == 0


def test_rows_match_on_the_key_that_is_chosen_and_never_on_foreign_ids(run, product):
    assert run(f"ID,name\n{product.id},Other\n").stdout == "1 new, 0 changed, 0 unchanged\n"
    assert run(f"id,stock\n{product.id},3\n", "--key", "id").stdout.startswith("0 new, 1 changed")
    assert run("name,stock\nOats,0\n", "--key", "name").stdout.startswith("0 new, 1 changed")
    assert "already has this value" in run("name,sku\nRye,OAT-1\n", "--key", "name").stderr
    assert "Line 2 has this too" in run("sku,name,barcode\nA,A,1\nB,B,1\n").stderr
    assert reload(product).stock == 0


def test_what_changes_while_a_file_is_checked_is_not_overwritten(tmp_path, product):
    (path := tmp_path / "goods.csv").write_text("sku,name,price\nNEW,Rye,1\nOAT-1,Oats,9\n")
    with importer.plan_import("product", path, Options(), actor=OPERATOR) as plan:
        propose(product, OPERATOR, price="5")
        before = dump()
        with pytest.raises(Conflict, match="while the file was checked"):
            importer.store(plan, Options(), actor=OPERATOR)
    assert dump() == before


def test_checking_writes_nothing_and_rows_are_stored_in_batches(tmp_path):
    (path := tmp_path / "goods.csv").write_text(rows(1000))
    with (
        recorded_queries() as queries,
        importer.plan_import("product", path, Options(), actor=OPERATOR) as plan,
    ):
        assert all(each.startswith("SELECT") for each in queries)
        importer.store(plan, Options(), actor=OPERATOR)
    assert (Product.select().count(), len(queries) < 60) == (1000, True), len(queries)


KILLED_HALFWAY = """
import os, signal, sys
from pathlib import Path
from portal.app import startup
from portal.core import config
from portal.models import Agent, Product
from portal.imports import importer
from portal.imports.schemas import Options

def die(share):
    print(Product.select().count(), flush=True)
    os.kill(os.getpid(), signal.SIGKILL)

startup.start(config.load())
with importer.plan_import("product", Path(sys.argv[1]), Options(), actor=Agent.OPERATOR) as plan:
    importer.store(plan, Options(), actor=Agent.OPERATOR, progress=die)
"""


def test_an_import_that_is_killed_halfway_has_stored_nothing(tmp_path):
    (path := tmp_path / "goods.csv").write_text(rows(1000))
    before = dump()
    ended = subprocess.run(
        [sys.executable, "-c", KILLED_HALFWAY, path],
        env=os.environ | environment() | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, ended.stdout) == (-signal.SIGKILL, "500\n"), ended.stderr
    assert dump() == before


def test_a_text_that_a_workbook_cannot_hold_is_refused_not_cut():
    make_product("Long", description="x" * 40_000)
    assert "Export CSV or JSON" in steward("export", "product", "--format", "xlsx").stderr
