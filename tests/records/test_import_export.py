import json
from decimal import Decimal

import pytest

from portal.models import LogEntry, Product, Submission
from tests.support.commands import steward
from tests.support.factories import PUBLIC_DATA, make_product

NORTHWIND = ["productID=sku", "productName=name", "unitPrice=price", "unitsInStock=stock"]


@pytest.fixture
def run(tmp_path):
    def import_file(content, *options, name="goods.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return steward("import", "product", path, *options)

    return import_file


def rows(count):
    return "sku,name,price\n" + "".join(f"S{n},Thing {n},1.50\n" for n in range(count))


@pytest.mark.parametrize(
    ("pattern", "mapping", "count", "total"),
    [("northwind_products.csv", NORTHWIND, 77, "2222.71"), ("magento*", [], 1994, "89931.34")],
)
def test_real_catalogues(pattern, mapping, count, total):
    if not (path := next((PUBLIC_DATA / "catalogues").glob(pattern), None)):
        pytest.skip("The public catalogues are not beside this checkout.")
    result = steward("import", "product", path, *(f"--map={each}" for each in mapping))
    assert result.stdout == f"{count} new, 0 changed, 0 unchanged\n"
    assert sum(each.price for each in Product.select()) == Decimal(total)
    assert LogEntry.select().where(LogEntry.target == "product").count() == count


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
        ("name\nx\n", ["--map", "Title=name"], "no column Title"),
        ("name\nx\n", ["--map", "name=title"], "no field title"),
        ('{"name": "x"}', [], "array of objects"),
        ("[" * 100_000, [], "not valid JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_file_is_refused_with_the_cause(content, options, cause, run):
    result = run(content, *options)
    assert (result.exit_code, cause in result.stderr) == (1, True), result.stderr


@pytest.mark.parametrize("file_format", ["csv", "json"])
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
