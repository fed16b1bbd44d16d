"""A field's settings are taken as they were meant, or refused with the cause."""

import pytest

from portal.core.errors import Invalid
from portal.db.field_settings import Choice, FieldSettings, FieldType
from portal.records import field_definitions, tables
from tests.support.field_settings import define, parsed
from tests.support.own_tables import adopt, only_postgres
from tests.support.shop import sql

COLUMNS = "name TEXT NOT NULL, code VARCHAR(4) UNIQUE, count INTEGER, born DATE, cost NUMERIC(6,2)"

REFUSED = [
    ("t", "count", {"min": 5, "max": 4}, "min", "above the maximum"),
    ("t", "cost", {"min": "10", "max": "9.5"}, "min", "above the maximum"),
    ("t", "born", {"min": "2030-01-02", "max": "2030-01-01"}, "min", "above the maximum"),
    ("t", "born", {"min": "soon"}, "min", "Enter a date"),
    ("t", "count", {"max": 1.5}, "max", "whole number"),
    ("t", "name", {"pattern": "[a-"}, "pattern", "no regular expression"),
    ("t", "name", {"pattern": "(a{1000}){1000}"}, "pattern", "repeats too much"),
    ("t", "name", {"pattern": "(" * 20 + "a" + ")+" * 20}, "pattern", "repeats too much"),
    ("t", "name", {"pattern": "(?x)(a{999} #)\n){999}"}, "pattern", "without comments"),
    ("t", "count", {"pattern": "[0-9]"}, "pattern", "“Whole number” cannot have this"),
    ("t", "count", {"type": "url"}, "type", "integer, boolean, choice, reference"),
    ("t", "code", {"type": "date"}, "type", "cannot hold"),
    ("t", "born", {"type": "text"}, "type", "cannot hold"),
    ("t", "name", {"type": "colour"}, "type", "Choose one of"),
    ("t", "name", {"required": False}, "required", "structure"),
    ("t", "code", {"unique": False}, "unique", "structure"),
    ("t", "code", {"max": 5}, "max", "4 or less"),
    ("t", "name", {"type": "choice"}, "choices", "at least one"),
    ("t", "name", {"choices": ["a", {"value": "a"}]}, "choices", "twice"),
    ("t", "name", {"choices": "a,b"}, "choices", "list of values"),
    ("t", "name", {"choices": [{"label": "A"}]}, "choices", "list of values"),
    ("t", "count", {"type": "choice", "choices": ["one"]}, "choices", "one: Enter a whole"),
    ("t", "code", {"type": "choice", "choices": ["longer"]}, "choices", "the most is 4"),
    ("t", "count", {"type": "reference"}, "target", "which table"),
    ("t", "count", {"type": "reference", "target": "nothing"}, "target", "no such table"),
    ("t", "count", {"type": "reference", "target": "t", "by": "name"}, "by", "id, code"),
    ("t", "cost", {"decimals": 3}, "decimals", "made in Steward"),
    ("t", "name", {"type": "datetime", "zone": "Mars/Base"}, "zone", "time zone"),
    ("t", "name", {"colour": "red"}, "colour", "no such setting"),
    ("product", "price", {"min": -1}, "min", "0 or more"),
    ("product", "category", {"target": "t"}, "target", "structure"),
    ("product", "active", {"min": 1}, "min", "cannot have this"),
]


def test_a_wrong_setting_is_refused_with_its_cause():
    adopt(COLUMNS)
    for target, name, raw, setting, cause in REFUSED:
        with pytest.raises(Invalid) as refusal:
            parsed(target, name, **raw)
        assert cause in refusal.value.fields.get(setting, ""), (raw, refusal.value.fields)


def test_a_description_that_is_sent_back_changes_nothing():
    adopt(COLUMNS)
    define("t", "count", type="choice", choices=[1, {"value": "2", "label": "Two"}], help="Pick")
    define("t", "cost", min=0.5, max="20", required=True)
    for table in tables.all_tables():
        for name, column in table.columns.items():
            assert parsed(table.name, name, **field_definitions.describe(column)) == (
                column.settings
            )
    described = field_definitions.describe(tables.get("t").columns["count"])
    assert described["choices"] == [{"value": 1, "label": None}, {"value": 2, "label": "Two"}]
    assert field_definitions.describe(tables.get("t").columns["cost"])["min"] == "0.50"


def test_null_clears_a_setting_and_a_new_type_drops_those_that_do_not_suit_it():
    adopt(COLUMNS)
    define("t", "name", label="Title", min=2, max=9, pattern="[a-z]+")
    assert parsed("t", "name", label=None, max=None) == FieldSettings(min=2, pattern="[a-z]+")
    assert parsed("t", "name", type="integer") == FieldSettings("Title", type=FieldType.INTEGER)
    assert parsed("t", "name", type="email").pattern == "[a-z]+"


def test_a_new_field_can_have_any_type_and_is_text_by_default():
    assert field_definitions.parse({"name": "x"}).type is FieldType.TEXT
    settings = field_definitions.parse({"type": "choice", "choices": ["a"], "required": True})
    assert (settings.choices, settings.required) == ((Choice("a"),), True)
    assert field_definitions.parse({"required": False}, settings).required is False


def test_few_stored_values_are_offered_as_choices():
    adopt("kind TEXT, n INTEGER", *((("b", "A", None)[n % 3], n) for n in range(60)))
    table = tables.get("t")
    assert field_definitions.few_values(table, table.columns["kind"]) == ["A", "b"]
    assert field_definitions.few_values(table, table.columns["n"]) == []


@only_postgres
def test_an_enum_can_be_labelled_and_narrowed_but_not_widened():
    sql("CREATE TYPE size AS ENUM ('s', 'm', 'l')")
    adopt("size size")
    column = define("t", "size", choices=[{"value": "s", "label": "Small"}, "m"])
    assert column.parse("small") == "s"
    with pytest.raises(ValueError, match="s, m"):
        column.parse("l")
    with pytest.raises(Invalid, match="xl: Choose one of: s, m, l"):
        parsed("t", "size", choices=["xl"])
