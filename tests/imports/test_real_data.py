"""Public catalogues and databases, where they lie beside this checkout."""

import contextlib
import csv
import io
import shutil
import sqlite3
from decimal import Decimal

import openpyxl
import pytest

from portal.access import rights
from portal.app import startup
from portal.imports import upload_work
from portal.models import Category, Level, LogEntry, Product, database
from portal.moderation import decisions, reviews
from portal.records import tables
from tests.support.commands import steward
from tests.support.factories import OPERATOR, PUBLIC_DATA, make_user, reload

pytestmark = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="The public files are not beside this checkout."
)

CATALOGUES = {
    "woocommerce_sample_products.csv": {
        **{"SKU": "sku", "Name": "name", "Description": "description"},
        **{"Regular price": "price", "Categories": "category"},
    },
    "magento_products.csv": {"sku": "sku", "name": "name", "price": "price", "qty": "stock"},
    "northwind_products.csv": {"productID": "sku", "productName": "name", "unitPrice": "price"},
    "northwind_categories.csv": {"categoryName": "name", "description": "description"},
    "de_weltladen_artikelliste.csv": {
        **{"Artikelnummer": "sku", "Bezeichnung": "name", "VK-Preis": "price"},
        "#Produktgruppe": "category",
    },
    "foodsoft_articles.xlsx": {
        **{"Order number": "sku", "Name": "name", "Price (net)": "price"},
        **{"Category": "category", "avail.": "active"},
    },
}


def rows_of(path):
    """The file as other libraries read it."""
    if path.suffix == ".xlsx":
        head, *rows = openpyxl.load_workbook(path).active.values
        return [dict(zip(head, map(str, row), strict=True)) for row in rows if any(row)]
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=";" if path.name.startswith("de_") else ","))


def value_of(name, cell):
    if not (cell := cell.strip()):
        return None
    readers = {"price": lambda: Decimal(cell.replace(",", ".")), "stock": lambda: int(cell)}
    return cell == "Yes" if name == "active" else readers.get(name, lambda: cell)()


@pytest.mark.parametrize("way", ["command", "page"])
@pytest.mark.parametrize("name", CATALOGUES)
def test_a_catalogue_imports_with_the_files_values_and_only_once(
    name, way, web, admin, monkeypatch
):
    path, mapping = PUBLIC_DATA / "catalogues" / name, CATALOGUES[name]
    model = Category if "categories" in name else Product
    options = [
        *(f"--map={c}={f}" for c, f in mapping.items()),
        "--create-missing",
        "--skip-invalid",
    ]
    if way == "command":
        said = steward("import", model.target_name, path, *options).stderr
    else:
        monkeypatch.setattr(upload_work, "LARGEST_AT_ONCE", 10**7)
        ada, file = web(admin), (io.BytesIO(path.read_bytes()), name)
        answer = ada.post(f"/imports/new/{model.target_name}", file=file)
        answer.request.environ["wsgi.input"].close()  # the client's own copy of a large body
        url = answer.location
        headings = list(rows_of(path)[0])
        form = {f"column-{headings.index(c)}": f for c, f in mapping.items()}
        ada.post(url, form, create_missing="y")
        ada.post(url, form, create_missing="y", apply="", skip="1")
        said = ada.text(url)

    expected = {}
    for row in rows_of(path):
        values = tuple(value_of(field, row[column]) for column, field in mapping.items())
        expected.setdefault(values[0] or values, values)
    names = {each.id: each.name for each in Category.select()}
    stored = [
        tuple(names.get(r[f]) if f == "category" else r[f] for f in mapping.values())
        for r in model.select().dicts()
    ]
    assert (len(stored), set(stored)) == (len(expected), set(expected.values()))
    assert said.count("has this too") == name.startswith("de_")
    entries = LogEntry.select().count()
    again = steward("import", model.target_name, path, *options).stdout
    assert again.startswith(f"0 new, 0 changed, {len(expected)} unchanged")
    assert LogEntry.select().count() == entries


def users_part(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        objects = connection.execute(
            "SELECT type, name, sql FROM sqlite_master WHERE tbl_name NOT LIKE 'steward_%' "
            "AND tbl_name NOT LIKE 'sqlite_%' ORDER BY name"
        ).fetchall()
        names = [name for kind, name, _sql in objects if kind == "table"]
        return objects, [connection.execute(f'SELECT * FROM "{n}"').fetchall() for n in names]


@pytest.mark.parametrize(
    ("name", "count", "changed", "link", "row"),
    [
        ("Chinook_Sqlite", 11, "Track", "PlaylistTrack", {"PlaylistId": 2, "TrackId": 1}),
        ("Northwind_small", 13, "Product", "EmployeeTerritory", {"Id": "1/02116", "EmployeeId": 1}),
    ],
)
def test_a_public_database_is_governed(name, count, changed, link, row, portal, tmp_path, web, api):
    original = PUBLIC_DATA / "databases" / f"{name}.sqlite"
    before = users_part(copy := shutil.copyfile(original, tmp_path / "shop.sqlite"))
    startup.start(portal.model_copy(update={"database_url": f"sqlite:///{copy}"}))
    assert steward("adopt", "--all").stdout.count("Adopted") == count
    admin, editor, reviewer = make_user("ada", "admin"), make_user("eve"), make_user("rae")
    browser, client = web(editor), api(editor)
    for table in (each for each in tables.all_tables() if each.adopted):
        for user in (editor, reviewer):
            rights.grant(user, table.name, Level.EDITOR, actor=OPERATOR)
        browser.text(f"/data/{table.name}/new/")
        for record in client.items(f"/targets/{table.name}/records?limit=1"):
            word = str(record["values"][table.searched[-1].name] or record["key"]).split()[0]
            assert "Nothing matches" not in browser.text(f"/data/{table.name}/?q={word}")
            for page in ("details", "edit", "delete"):
                browser.text(f"/data/{table.name}/{page}/?id={record['key']}")

    def settle(case):
        reviews.score(case["id"], 9, actor=reviewer)
        return decisions.confirm(case["id"], actor=admin).key

    browser.post(f"/data/{changed}/edit/?id=1", UnitPrice="1.29")
    client.post(f"/targets/{link}/records", values=row)
    addition, change = client.items("/submissions")
    assert users_part(copy) == before
    settle(change)
    assert database.execute_sql(f"SELECT UnitPrice FROM {changed} LIMIT 1").fetchone() == (1.29,)
    url = f"/targets/{link}/records/{settle(addition)}"
    settle(client.delete(url).json)
    assert client.get(url).status_code == 404
    writes = [e["action"] for e in client.items(f"{url}/history") if e["event"] == "confirmed"]
    assert writes == ["delete", "create"]
    assert reload(editor).reward_points == 2 + 5  # deleting one's own record earns nothing
    assert steward("check").exit_code == 0
