"""A cell is stored as it was meant, or refused with the cause; what is inferred is reported."""

import io
import json
from datetime import date

import pytest
import xlsxwriter

from portal.models.table_setups import TargetSetup
from portal.records import tables
from portal.tabular import yes_no
from portal.tabular.cells import FormatDetector
from tests.support.commands import steward
from tests.support.factories import PUBLIC_DATA
from tests.support.shop import sql


def adopt(column):
    sql(f"CREATE TABLE t (code TEXT PRIMARY KEY, name TEXT, {column})")
    steward("adopt", "t")


def stored(name="value"):
    table = tables.get("t")
    return [record[name] for _key, record in table.scan(table.rows())]


def text(*cells):
    return "code;value\n" + "".join(f"A{n};{cell}\n" for n, cell in enumerate(cells))


def workbook(*cells, shown="General"):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["code", "value"])
        for line, cell in enumerate(cells, start=1):
            style = {"num_format": "dd.mm.yyyy" if isinstance(cell, date) else shown}
            sheet.write(line, 0, f"A{line - 1}")
            sheet.write(line, 1, cell, book.add_format(style))
    return file.getvalue()


def read(*cells, **settings):
    """The cells of one column, the cause for each that is refused, or else the question."""
    detector = FormatDetector(**settings)
    for line, cell in enumerate(cells, start=2):
        detector.observe(line, cell)

    def value(cell):
        try:
            return detector.read(cell)
        except ValueError as error:
            return str(error)

    return detector.doubt() or [value(cell) for cell in cells]


@pytest.mark.parametrize("save", [text, workbook])
def test_a_year_or_a_month_is_no_date(save, run):
    adopt("value DATE")
    result = run(save(date(2021, 5, 17), 2019, 202403, 20240315), "--skip-invalid", target="t")
    assert result.stdout == "2 new, 0 changed, 0 unchanged, 2 invalid\n"
    assert "Line 3, column 'value', value '2019': Enter a date" in result.stderr
    assert stored() == ["2021-05-17", "2024-03-15"]


def test_a_count_of_days_is_read_and_pointed_out(run):
    adopt("value DATE")
    assert "so 46387 is 2026-12-31" in run(workbook(46387), target="t").stderr


@pytest.mark.parametrize("column", ["BIGINT", "DECIMAL(20,0)", "TEXT"])
def test_a_number_that_was_cut_short_is_refused(column, run):
    adopt(f"value {column}")
    for cell in ("4.00638E+12", "4,00638E+12", "4E+12"):
        assert "cut this number short" in run(text(cell), target="t").stderr
    run(text("4.006381333931E+12", "1.5E+3"), target="t")
    kept = ["4.006381333931E+12", "1.5E+3"] if column == "TEXT" else ["4006381333931", "1500"]
    assert list(map(str, stored())) == kept


def test_two_digit_years_are_asked_about_with_the_year_among_the_answers(run):
    adopt("value DATE")
    asked = run(text("24-03-15", "24-11-02"), target="t").stderr
    assert "can mean 2015-03-24 or 2024-03-15" in asked
    assert "or the year comes first (--dates)" in asked
    run(text("24-03-15", "24-11-02"), "--dates", "year-first", target="t")
    assert stored() == ["2024-03-15", "2024-11-02"]
    assert "“15.03.24” is read as 2024-03-15 (--dates)" in run(text("15.03.24"), target="t").stderr


@pytest.mark.once
@pytest.mark.parametrize(
    ("cells", "settings", "expected"),
    [
        (["24/03/15", "99/12/31"], {}, ["2024-03-15", "1999-12-31"]),
        (["24/03/15", "31/12/99"], {}, ["2015-03-24", "1999-12-31"]),
        (["01/02/03", "12/31/03"], {}, ["2003-01-02", "2003-12-31"]),
        (["01/02/03"], {}, "2003-02-01, 2003-01-02 or 2001-02-03"),
        (["24. 3. 15."], {}, "2015-03-24 or 2024-03-15"),
        (["24.03.15", "24-Mar-15"], {"chosen": "year"}, ["2024-03-15"] * 2),
        (["2024年3月15日"], {}, ["2024-03-15"]),
        (["03/04/2030"], {"remembered": "month"}, ["2030-03-04"]),
        (["03/04/2030", "13/04/2030"], {"remembered": "month"}, ["2030-04-03", "2030-04-13"]),
        (["03/04/2030"], {"remembered": "year"}, "2030-04-03 or 2030-03-04"),
    ],
)
def test_the_order_of_a_date_is_settled_for_its_column(cells, settings, expected):
    found = read(*cells, is_date=True, **settings)
    assert expected in found if isinstance(expected, str) else found == expected


@pytest.mark.parametrize(
    ("options", "expected", "note"),
    [
        ([], ["19.00", "7.00", "-120.00"], "stored as numbers"),
        (["--percent", "fraction"], ["0.19", "0.07", "-1.20"], "stored as fractions"),
    ],
)
def test_percentages_are_the_same_from_text_and_from_a_workbook(options, expected, note, run):
    adopt("value DECIMAL(5,2)")
    assert note in run(text("19%", "7,0\xa0%", "-%120"), *options, target="t").stderr
    assert stored() == expected
    again = run(workbook(0.19, 0.07, -1.2, shown="0%"), *options, target="t")
    assert (again.stdout, note in again.stderr) == ("0 new, 0 changed, 3 unchanged\n", True)


def test_a_fraction_among_percentages_is_refused(run):
    adopt("value DECIMAL(5,2)")
    result = run(text("19%", "0.07", "0", "7"), "--skip-invalid", target="t")
    assert "value '0.07': This is written in another way than “19%”" in result.stderr
    assert stored() == ["19.00", "0.00", "7.00"]


def test_accounting_formats_are_read_but_a_bare_dash_is_no_zero(run):
    adopt("value DECIMAL(8,2)")
    cells = (" $ 1,012.50 ", " $ -   ", " $ (3.00)", "(4.00) €", " -   € ", " -   ", "-")
    assert "value '-': Enter a number" in run(text(*cells), "--skip-invalid", target="t").stderr
    assert stored() == ["1012.50", "0.00", "-3.00", "-4.00", "0.00", "0.00"]


@pytest.mark.parametrize("cell", ["6,718", "6.718"])
def test_a_whole_number_has_thousands_and_no_decimals(cell, run):
    adopt("value INTEGER")
    assert f"“{cell}” is read as 6718" in run(text(cell, "776"), target="t").stderr
    assert stored() == [6718, 776]


@pytest.mark.once
def test_being_whole_does_not_settle_every_number():
    whole = {"is_date": False, "whole": True}
    assert "can mean 1 or 1000" in read("1.000", **whole)
    assert "do not settle" in read("1,234", "1.234", **whole)
    assert read("6,718", "2,5", **whole) == ["6.718", "2.5"]


@pytest.mark.parametrize(
    "columns",
    [
        {"ANO NE checked": "yny", "Kyllä Ei Evet HAYIR": "ynyn", "Да нет はい 否": "ynyn"},
        {"TAK NIE": "yn", "ya tak": "yn", "T F": "yn", "Y T": "yn", "x 0": "yn", "O X": "yn"},
        {"K E": "yn", "E H": "yn", "E E": "??", "O O": "??"},
    ],
)
def test_yes_and_no_are_read_in_the_columns_language(columns, run):
    adopt("value BOOLEAN")
    for words, meanings in columns.items():
        sql("DELETE FROM t")
        run(text(*words.split()), "--skip-invalid", target="t")
        assert "".join("ny"[truth] for truth in stored()) == meanings.strip("?"), words


@pytest.mark.once
def test_no_word_is_both_yes_and_no():
    assert set(yes_no.YES.split()).isdisjoint(yes_no.NO.split())


def test_a_time_with_a_zone_is_stored_in_the_zone_that_is_named(run):
    adopt("value TIMESTAMP")
    times = ["2024-03-04T10:15:00.000Z", "2024-07-04T10:15:00-04:00", "2024-07-04T10:15:00"]
    file = json.dumps([{"code": f"A{n}", "value": time} for n, time in enumerate(times)])
    assert "Say in which zone to store it (--zone)" in run(file, target="t").stderr
    assert "time zone such as" in run(file, "--zone", "Mars/Olympus", target="t").stderr
    assert "time in Europe/Berlin" in run(file, "--zone", "Europe/Berlin", target="t").stderr
    assert stored() == ["2024-03-04T11:15:00", "2024-07-04T16:15:00", times[2]]

    TargetSetup.update(fields={"value": {"zone": "UTC"}}).where(TargetSetup.target == "t").execute()
    tables.invalidate_cache()
    assert "time in UTC" in run(file, target="t").stderr
    assert stored() == ["2024-03-04T10:15:00", "2024-07-04T14:15:00", times[2]]


def test_a_file_without_headings_follows_the_table_or_is_mapped_by_number(run):
    adopt("value INTEGER")
    refused = run("A1,Tea,2\nA2,Oats,3\n", target="t").stderr
    assert ("--no-header" in refused, "--map" in refused) == (True, False)
    result = run("A1,Tea,2\nA2,Oats,3\n", "--no-header", target="t")
    assert "1: Code, 2: Name, 3: Value" in result.stderr
    run("5,x,A2\n", "--no-header", "--map", "1=value", "--map", "3=code", target="t")
    assert (stored("name"), stored()) == (["Tea", "Oats"], [2, 5])
    assert "no column 4" in run("5,x,A2\n", "--no-header", "--map", "4=code", target="t").stderr


PUBLIC_FILES = {
    "year-in-date-column.xlsx": ("released date", "--skip-invalid", ["2021-05-17"]),
    "barcode-cut-short.csv": ("ean bigint", "--skip-invalid", []),
    "year-first-two-digits.csv": (
        "released date",
        "--dates=year-first",
        ["2024-03-15", "2024-11-02"],
    ),
    "percent.csv": ("vat decimal(5,2)", "", ["19.00", "7.00"]),
    "percent.xlsx": ("vat decimal(5,2)", "", ["19.00", "7.00"]),
    "accounting.csv": ("price decimal(8,2)", "", ["12.50", "0.00", "-3.00"]),
    "whole-number-thousands.csv": ("qty integer", "", [6718, 776]),
    "yes-no.csv": ("active boolean", "", [True, False, True]),
    "timestamp-z.json": ("created timestamp", "--zone=UTC", ["2024-03-04T10:15:00"]),
    "no-headings.csv": ("qty integer", "--no-header", [2, 3]),
}


@pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="The public files are not beside this checkout."
)
@pytest.mark.parametrize("name", PUBLIC_FILES)
def test_a_sample_file_is_read_or_refused_until_its_option_is_given(name):
    (column, option, expected), path = PUBLIC_FILES[name], PUBLIC_DATA / "failing" / name
    adopt(column)
    assert steward("import", "t", path).exit_code == bool(option)
    assert steward("import", "t", path, *option.split()).exit_code == 0
    assert stored(column.split()[0]) == expected
