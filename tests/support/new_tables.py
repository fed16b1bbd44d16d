"""Making a table from a file by command, and reading it back."""

import csv
import io

from portal.imports import field_names
from tests.support.commands import steward


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def create(name, path, *options):
    result = steward("table", "create", name, "--from", path, *options)
    assert result.exit_code == 0, result.output
    return result


def exported(name, headings, folder):
    """The rows of a CSV export, in the columns that were made for these headings."""
    path = folder / f"{name}-export.csv"
    assert steward("export", name, "--output", path).exit_code == 0
    with path.open(encoding="utf-8", newline="") as file:
        names = field_names.from_headings(headings)
        return [[row[field] for field in names] for row in csv.DictReader(file)]


def assert_unchanged_by(name, path, count):
    result = steward("import", name, path)
    assert result.stdout == f"0 new, 0 changed, {count} unchanged\n", result.output
