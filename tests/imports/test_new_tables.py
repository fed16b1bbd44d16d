"""`steward table create`, and what an export and a second import make of its table."""

import csv
import json
import os
import random
import signal
import subprocess
import sys
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
import xlsxwriter

from portal.imports import field_names
from portal.models import LogEntry, Target, database
from portal.models.table_setups import TableEvent
from portal.records import schema, tables
from portal.tabular import files
from portal.tabular.cells import unescape_formula
from portal.views.cli import progress
from tests.support.commands import environment, steward
from tests.support.factories import PUBLIC_DATA
from tests.support.new_tables import as_csv, assert_unchanged_by, create, exported

LANDS = "id,code,name\n301,NA,Namibia\n302,AD,Andorra\n303,NO,Norway\n"
TOWNS = "town,land\nWindhoek,NA\nOslo,NO\nBergen,NO\nNowhere,\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="list.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8", newline="")
        return tmp_path / name

    return save


def records(name):
    table = tables.get(name)
    return [record for _key, record in table.scan(table.rows())]


def assert_nothing_is_left(name):
    tables.invalidate_cache()
    assert name not in schema.relations()
    assert Target.get_or_none(Target.name == name) is None
    assert not LogEntry.select().where(LogEntry.event == TableEvent.MADE).exists()


def test_an_export_equals_the_file(saved, tmp_path):
    headings = ["id", "Code", "Fee", "Variation", "lat", "lon", "Note", "Order"]
    rows = [
        ["7", "02", "12.50", "-23.072", "52.55889892578125", "0.12345678901234567891", " a ", "NA"],
        ["3", "3", "3.00", "19.125", "-43.930599212646484", "13", "one\r\n  two\n", " "],
        ["5", "NULL", "", "0.125", "", "", '"x", y', "null"],
    ]
    path = saved(as_csv([headings, *rows]))
    assert create("wells", path).stdout == "Made wells: 8 fields, 3 records\n"
    assert exported("wells", headings, tmp_path) == rows
    setup = tables.get("wells").setup
    assert (setup.import_key, setup.location) == ("id", {"latitude": "lat", "longitude": "lon"})
    assert_unchanged_by("wells", path, 3)
    assert_unchanged_by("wells", tmp_path / "wells-export.csv", 3)
    [entry] = LogEntry.select().where(LogEntry.event == TableEvent.MADE)
    assert (entry.new["file"], entry.new["rows"]) == ("list.csv", 3)


def test_duplicate_rows_without_a_key_are_kept_and_not_added_again(saved, tmp_path):
    path = saved("Was;Preis;Menge;Tag\nTee;4,5;1,234;01/02/2030\nTee;4,5;1,234;01/02/2030\n")
    create("sales", path, "--dates", "month-first")
    row = {"was": "Tee", "preis": "4.5", "menge": "1.234", "tag": "2030-01-02"}
    assert records("sales") == [row, row]
    assert_unchanged_by("sales", path, 2)
    exported("sales", [], tmp_path)
    assert_unchanged_by("sales", tmp_path / "sales-export.csv", 2)


def test_a_later_file_changes_records_by_the_key(saved):
    create("lands", saved(LANDS), "--key", "code")
    result = steward("import", "lands", saved("code,name\nNO,Norge\nSE,Sweden\n"))
    assert result.stdout == "1 new, 1 changed, 0 unchanged\n"


def test_times_with_offsets_are_kept_on_one_clock(saved):
    path = saved("what,at\na,2030-01-31T18:00:00+01:00\nb,2030-06-01T09:00:00Z\n")
    refused = steward("table", "create", "visits", "--from", path, "--type", "at=datetime")
    assert "(--zone)" in refused.stderr
    create("visits", path, "--zone", "Europe/Berlin")
    assert [r["at"] for r in records("visits")] == ["2030-01-31T18:00:00", "2030-06-01T11:00:00"]
    assert_unchanged_by("visits", path, 2)


def test_a_dry_run_prints_the_proposal_and_makes_nothing(saved):
    result = create("wells", saved("Name,Depth (m)\na,1\nb,2\nc,deep\n"), "--dry-run")
    assert "Offered: --type depth_m=integer  All but 1 cell" in result.stdout
    assert "Line 4: 'deep'" in result.stdout
    assert_nothing_is_left("wells")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            ["--type", "Depth=integer"],
            "Line 4, column 'Depth', value 'deep': Enter a whole number.",
        ),
        (["--key", "name"], "Line 4, column 'Name', value 'a': Line 2 has this too."),
    ],
)
def test_invalid_rows_stop_everything_unless_they_are_skipped(saved, options, cause):
    path = saved("Name,Depth\na,1\nb,2\na,deep\n")
    refused = steward("table", "create", "wells", "--from", path, *options)
    assert (refused.exit_code, cause in refused.stderr) == (1, True), refused.output
    assert_nothing_is_left("wells")
    made = create("wells", path, *options, "--skip-invalid")
    assert (made.stdout, cause in made.stderr) == (
        "Made wells: 2 fields, 2 records, 1 invalid\n",
        True,
    )


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("product", LANDS, [], "already"),
        ("wells", "", [], "The file is empty."),
        ("wells", "a,b\nx,y\0z\n", [], "Error"),
        ("wells", LANDS, ["--type", "name"], "write COLUMN=TYPE"),
        ("wells", LANDS, ["--type", "name=reference"], "No table was found"),
        ("wells", LANDS, ["--type", "name=reference:moons"], "There is no table moons."),
        ("wells", LANDS, ["--key", "name", "--leave-out", "name"], "left out"),
        ("wells", LANDS, ["--label", "x" * 300], "label"),
    ],
)
def test_a_refusal_leaves_nothing(saved, name, content, options, cause):
    result = steward("table", "create", name, "--from", saved(content), *options)
    assert result.exit_code
    assert cause in result.stderr
    assert_nothing_is_left("wells")


def test_an_empty_table():
    assert steward("table", "create", "bare").stdout == "Made bare: 0 fields, 0 records\n"
    fields = ["--type", "Full name=text", "--type", "Mentor=reference:crew", "--type", "Nr=integer"]
    result = steward("table", "create", "crew", *fields, "--key", "Nr")
    assert result.exit_code == 0, result.output
    columns = tables.get("crew").columns
    assert {name: column.type for name, column in columns.items()} == {
        "full_name": "text",
        "mentor": "reference",
        "nr": "integer",
    }
    assert columns["nr"].unique
    assert steward("table", "create", "other", "--sheet", "x").exit_code == 2


def test_a_reference_is_offered_and_never_assumed(saved, tmp_path):
    create("lands", saved(LANDS))
    path = saved(TOWNS)
    assert "--type land=reference:lands" in create("plain", path).stderr
    assert tables.get("plain").columns["land"].type == "text"
    assert not tables.get("lands").columns["code"].unique

    create("towns", path, "--type", "land=reference")
    assert [record["land"] for record in records("towns")] == [1, 3, 3, None]
    assert tables.get("lands").columns["code"].unique
    assert [row[0] for row in exported("towns", ["land"], tmp_path)] == ["NA", "NO", "NO", ""]
    assert_unchanged_by("towns", path, 4)


def test_references_into_a_built_in_and_an_adopted_table(saved):
    database.execute_sql("CREATE TABLE shelf (code TEXT PRIMARY KEY, place TEXT)")
    database.execute_sql("INSERT INTO shelf VALUES ('A1', 'left'), ('B2', 'right')")
    steward("adopt", "shelf")
    steward("import", "product", saved("sku,name,price\nT-1,Tea,1\nC-2,Coffee,2\n"))
    path = saved("article,where,count\nC-2,B2,1\nT-1,B2,2\n")
    made = create("stock", path, "--type", "article=reference", "--type", "where=reference")
    assert "count=reference" not in made.stderr
    assert [(r["article"], r["where"]) for r in records("stock")] == [(2, "B2"), (1, "B2")]
    assert_unchanged_by("stock", path, 2)


def test_rows_refer_to_each_other(saved, tmp_path):
    rows = [["10", "Ann", "30", "1"], ["20", "Bo", "10", "2"], ["30", "Cy", "", "3"]]
    headings = ["id", "name", "reports to", "desk"]
    path = saved(as_csv([headings, *rows]))
    assert "--type reports_to=reference:crew" in create("crew", path, "--dry-run").stdout
    create("crew", path, "--type", "reports to=reference:crew")
    assert [record["reports_to"] for record in records("crew")] == [3, 1, None]
    assert exported("crew", headings, tmp_path) == rows
    assert_unchanged_by("crew", path, 3)


def test_a_row_that_refers_to_a_skipped_one_is_skipped(saved):
    path = saved("code,parent,size\nA,B,1\nB,C,2\nC,,big\nD,E,4\nE,,5\n")
    types = ("--type", "parent=reference", "--type", "size=integer")
    made = create("parts", path, *types, "--skip-invalid")
    assert "It refers to line 3, which is invalid." in made.stderr
    assert [(r["code"], r["parent"]) for r in records("parts")] == [("D", 2), ("E", None)]


def test_a_long_run_tells_its_progress(saved, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    said = create("lands", saved(LANDS)).stderr
    assert "Checking: 100%" in said
    assert "Storing: 100%" in said


KILLED_WHILE_STORING = """
import os, signal, sys
from pathlib import Path
from portal.app import startup
from portal.core import config
from portal.imports import new_table
from portal.imports.proposal import Corrections
from portal.imports.schemas import Options
from portal.models import Agent

startup.start(config.load())
with new_table.plan(Path(sys.argv[1]), Options(), Corrections(), actor=Agent.OPERATOR) as plan:
    kill = lambda share: share > 0.9 and os.kill(os.getpid(), signal.SIGKILL)
    new_table.store("wells", None, plan, actor=Agent.OPERATOR, progress=kill)
"""


def test_a_killed_process_leaves_nothing(saved, tmp_path):
    path = saved("code,name\n" + "".join(f"W{n},Well {n}\n" for n in range(3200)))
    variables = os.environ | environment() | {"TMPDIR": str(tmp_path)}
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_STORING, path], env=variables)
    assert killed.returncode == -signal.SIGKILL
    assert_nothing_is_left("wells")
    assert create("wells", path).stdout == "Made wells: 2 fields, 3200 records\n"


HEADINGS = [
    *("", "", "name", "name", "Name", "id", "ID", "row_id", "select", "order", "xmin", "rowid"),
    *(
        'a "b"',
        "it's",
        "x; drop table t",
        "100%",
        "%s",
        "?",
        "2nd",
        "Größe",
        "名前",
        "Район",
        "नाम",
    ),
    *("שם", "😀", "password", "save", "c0", "a.b", "=1+1", "long " * 20 + "a", "long " * 20 + "b"),
]
TEXTS = ["NA", "02", " pad ", "a,b;c", 'q"q', "two\nlines", "=A1", "Ünï 語", "1e5", "null", "\\N"]
VALUES = {
    "integer": lambda rng: rng.randint(-(10**8), 10**8),
    "decimal": lambda rng: Decimal(rng.randint(-(10**9), 10**9) * 10 + 7).scaleb(
        -rng.choice([2, 7])
    ),
    "boolean": lambda rng: rng.random() < 0.5,
    "date": lambda rng: date(1950, 1, 1) + timedelta(rng.randrange(40000)),
    "datetime": lambda rng: (
        datetime.fromisoformat("2030-01-01T01:02:03") + timedelta(minutes=rng.randrange(10**6))
    ),
    "url": lambda rng: f"https://example.org/{rng.randrange(99)}?a=b,c",
    "email": lambda rng: f"member{rng.randrange(99)}@example.org",
    "text": lambda rng: rng.choice(TEXTS) + rng.choice(["", "x"]),
}


def canonical(value):
    if isinstance(value, date):
        return value.isoformat()
    return format(value, "f") if isinstance(value, Decimal) else value


def write_csv(path, headings, rows):
    text = as_csv([headings, *([canonical(value) for value in row] for row in rows)])
    path.write_text(text, encoding="utf-8", newline="")


def write_json(path, headings, rows):
    objects = [
        {
            h: float(v) if type(v) is Decimal else canonical(v)
            for h, v in zip(headings, row, strict=True)
        }
        for row in rows
    ]
    path.write_text(json.dumps(objects))


def write_xlsx(path, headings, rows):
    with xlsxwriter.Workbook(
        path, {"strings_to_formulas": False, "strings_to_urls": False}
    ) as book:
        sheet = book.add_worksheet()
        formats = {
            date: book.add_format({"num_format": "dd.mm.yyyy"}),
            datetime: book.add_format({"num_format": "dd.mm.yyyy hh:mm"}),
        }
        for line, row in enumerate([headings, *rows]):
            for place, value in enumerate(row):
                sheet.write(line, place, value, formats.get(type(value)))


WRITERS = {"csv": write_csv, "json": write_json, "xlsx": write_xlsx}


@pytest.mark.parametrize("ending", WRITERS)
def test_random_tables_come_back_as_they_were(ending, tmp_path):
    for seed in range(int(os.environ.get("STEWARD_TEST_EXAMPLES", 6))):
        rng, name = random.Random(f"{ending}{seed}"), f"random_{seed}"
        headings = rng.sample(HEADINGS, rng.randint(2, 9))
        if ending == "json" or not any(headings):
            headings = list(dict.fromkeys([*headings, "last"]))
        types = [rng.choice(list(VALUES)) for _heading in headings]
        first = ["first" if kind == "text" else VALUES[kind](rng) for kind in types]
        rows = [first] + [
            [VALUES[kind](rng) if rng.random() < 0.85 else None for kind in types]
            for _row in range(rng.randint(0, 12))
        ]
        rows = [row for row in rows if row != [None] * len(row)]
        path = tmp_path / f"{name}.{ending}"
        WRITERS[ending](path, headings, rows)

        create(name, path)
        stored = [list(record.values()) for record in records(name)]
        assert stored == [list(map(canonical, row)) for row in rows], (seed, headings)
        assert_unchanged_by(name, path, len(rows))
        export = tmp_path / f"export.{ending}"
        steward("export", name, "--output", export)
        assert_unchanged_by(name, export, len(rows))


public = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="The public files are not beside this checkout."
)


def assert_round_trip(name, path, folder, *options):
    """Returns the pairs of cells that differ between the file and the export."""
    made = create(name, path, *options)
    if path.parent.name == "lists":
        with path.open(encoding="utf-8", newline="") as file:
            headings, *rows = csv.reader(file)
    else:
        sheet = files.read(path, folder)
        headings, rows = sheet.columns, [row for _line, row in sheet.rows()]
    names = field_names.from_headings(headings)
    kept = [place for place, field in enumerate(names) if field in tables.get(name).columns]
    back = exported(name, [names[place] for place in kept], folder)
    assert_unchanged_by(name, path, len(rows))
    differing = {
        (str(row[place] or ""), unescape_formula(cell))
        for row, cells in zip(rows, back, strict=True)
        for place, cell in zip(kept, cells, strict=True)
        if (row[place] or "") != unescape_formula(cell)
    }
    return made, differing


@public
def test_public_lists(tmp_path):
    lists = PUBLIC_DATA / "lists"
    assert not assert_round_trip("countries", lists / "countries.csv", tmp_path)[1]
    reference = ("--type", "iso_country=reference")
    assert not assert_round_trip("regions", lists / "regions.csv", tmp_path, *reference)[1]
    regions = tables.get("regions").columns
    assert (regions["wikipedia_link"].type, regions["iso_country"].refers_to) == (
        "url",
        "countries",
    )
    assert not assert_round_trip("navaids", lists / "navaids.csv", tmp_path)[1]
    navaids = tables.get("navaids")
    assert navaids.setup.location == {"latitude": "latitude_deg", "longitude": "longitude_deg"}
    assert {"NDB", "VOR", "VOR-DME"} < set(navaids.columns["type"].choices)


@public
def test_public_catalogues(tmp_path):
    for path in sorted((PUBLIC_DATA / "catalogues").iterdir()):
        made, differing = assert_round_trip(path.stem, path, tmp_path)
        for cell, back in differing:
            assert "standard notation" in made.stderr
            if (cell, back) not in (("Yes", "true"), ("No", "false")):
                assert Decimal(cell.replace(",", ".")) == Decimal(back), path.name
