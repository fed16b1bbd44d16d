import os
import signal
import subprocess
import sys

import peewee
import pytest

from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.db import storage
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import CONTRIBUTIONS, ExamCause, Level, LogEntry, Target, database
from portal.models.table_setups import TableEvent
from portal.moderation import decisions, record_changes, undo
from portal.policy.policy import Policy
from portal.records import adoption, fields, made_names, made_tables, schema, tables
from tests.support import commands
from tests.support.factories import OPERATOR, give, reload
from tests.support.made import (
    EVERY_TYPE,
    make,
    make_every_type,
    records_of,
    sql,
    structure_of,
    values_of,
)

TEXT = FieldSettings()


def is_absent(name):
    tables.invalidate_cache()
    logged = LogEntry.select().where(LogEntry.event == TableEvent.MADE).exists()
    return not (schema.is_name_taken(name) or Target.get_or_none(name=name) or logged)


def test_every_type_comes_back_as_it_went_in_also_through_a_change():
    make_every_type()
    first, second = ({n: v[place] for n, v in EVERY_TYPE.items()} for place in (1, 2))
    assert records_of("wells") == {"1": first, "2": second}

    record_changes.create("wells", first | {"name": "New"}, actor=OPERATOR)
    assert records_of("wells")["3"] == first | {"name": "New"}
    with storage.write_transaction():
        keys = tables.get("wells").insert_many([second | {"name": "a"}, {"name": "b"}])
    assert keys == ["4", "5"]
    assert records_of("wells")["4"] == second | {"name": "a"}
    assert sql("SELECT sum(price) FROM wells WHERE open AND built < '1000-01-01'") == [(25,)]


BREACHES = [
    "count = 'many'",
    "price = 'free'",
    "exact = 'x1'",
    "open = 'perhaps'",
    "built = '31.12.x'",
    "seen = 'noon'",
    "opens = 'late'",
    "uuid = 'none'",
    "extra = '{'",
    "name = NULL",
    "name = 'same'",
]


def test_the_database_holds_other_programs_to_types_and_rules():
    make_every_type()
    for change in BREACHES:
        with pytest.raises(peewee.DatabaseError):
            sql(f"UPDATE wells SET {change}")


def test_an_id_is_never_reused_even_after_the_table_is_rebuilt():
    make("taps", {"name": {}}, [["1"], ["2"]])
    record_changes.delete("taps", "2", actor=OPERATOR)
    fields.change("taps", "name", {"type": "integer", "required": True}, actor=OPERATOR)
    assert record_changes.create("taps", {"name": 3}, actor=OPERATOR).key == "3"


def test_references_are_indexed_foreign_keys_into_any_kind_of_table(product):
    sql("CREATE TABLE lands (code TEXT PRIMARY KEY)")
    sql("INSERT INTO lands VALUES ('02')")
    adoption.adopt(None, actor=OPERATOR)
    targets = {"sold": "product", "land": "lands", "next": "taps"}
    refer = {n: FieldSettings(type=FieldType.REFERENCE, target=t) for n, t in targets.items()}
    made_tables.create(
        "taps", None, refer, actor=OPERATOR, rows=[[product.id, "02", 2], [None] * 3]
    )

    assert records_of("taps")["1"] == {"sold": product.id, "land": "02", "next": 2}
    assert structure_of("taps")["links"] == targets | {"sold": "steward_product"}
    assert {c for index in database.get_indexes("taps") for c in index.columns} >= set(targets)
    for target, key in (("product", str(product.id)), ("lands", "02"), ("taps", "2")):
        with pytest.raises(Conflict, match="still in use"):
            record_changes.delete(target, key, actor=OPERATOR)


@pytest.mark.parametrize("name", ["select", 'a "b" 100%s', "Σπίτια", "it's; --", "{}"])
def test_awkward_names_work_for_tables_and_fields(name):
    make(name, {name: {"unique": True}, "ID": {}, "rowid": {}, "pin": {}}, [["1", "x", "y", "z"]])
    fields.add(name, {"name": f"{name}?", "type": "reference", "target": name}, actor=OPERATOR)
    fields.change(name, name, {"type": "integer", "required": True}, actor=OPERATOR)
    record_changes.update(name, "1", {name: 2, f"{name}?": 1}, actor=OPERATOR)

    table = tables.get(name)
    assert (table.key_name, list(table.columns)) == (
        "row_id",
        [name, "ID", "rowid", "pin", f"{name}?"],
    )
    assert list(records_of(name)["1"].values()) == [2, "x", "y", "z", 1]


CLASHES = [
    ("Product", "called “Product” already"),
    (CONTRIBUTIONS, "already"),
    ("OURS", "Something else"),
    ("our_index", "Something else"),
    ("Steward_x", "cannot begin"),
    ("pg_class", "cannot begin"),
    ("a/b", "slash"),
    ("a\0", "invisible"),
    ("..", "Enter a name"),
    ("я" * 32, "at most 63"),
]


def test_a_table_cannot_take_a_name_that_would_clash():
    sql("CREATE TABLE ours (a INTEGER)")
    sql("CREATE INDEX our_index ON ours (a)")
    for name, cause in CLASHES:
        with pytest.raises(Invalid, match=cause):
            make(name, {"a": {}})


@pytest.mark.parametrize("names", [["xmin"], ["a", "A"], ["é", "e\u0301"], [""], ["x" * 64]])
def test_nor_can_a_field(names):
    with pytest.raises(Invalid, match=r"fields\.\d\.name"):
        made_tables.create("taps", None, dict.fromkeys(names, TEXT), actor=OPERATOR)


@pytest.mark.once
@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Größe (m²)", "grosse_m2"),
        (" Łódź: opening hours? ", "lodz_opening_hours"),
        ("İl", "il"),
        ("Район", "район"),
        ("हिंदी नाम", "हिंदी_नाम"),
        ("がっこう", "がっこう"),
        ("%", "field"),
        ("XMin", "xmin_2"),
        ("Name", "name_3"),
        ("я" * 40, "я" * 31),
    ],
)
def test_a_name_follows_from_a_heading(heading, name):
    assert made_names.field_name(heading, ["NAME", "name_2"]) == name


def test_the_widest_table_works_and_a_wider_one_is_refused(admin, web):
    names = [f"f{number}" for number in range(made_names.MOST_FIELDS)]
    make("wide", {name: {} for name in names}, [[f"{name:x<23}" for name in names]])
    assert "f0xx" in web(admin).text("/data/wide/?search=f299x")
    with pytest.raises(Invalid, match="at most 300 fields"):
        fields.add("wide", {"name": "more"}, actor=OPERATOR)


@pytest.mark.parametrize(
    ("settings", "last"),
    [
        (FieldSettings(type=FieldType.INTEGER, required=True), None),
        (FieldSettings(type=FieldType.INTEGER, unique=True), 1),
        (FieldSettings(type=FieldType.REFERENCE, target="taps"), 9),
    ],
)
def test_a_bad_row_leaves_nothing_behind(settings, last):
    with pytest.raises(Invalid, match=r"^a: "):
        made_tables.create("taps", None, {"a": settings}, actor=OPERATOR, rows=[[1], [2], [last]])
    assert is_absent("taps")


def test_a_number_is_never_rounded_on_its_way_in():
    try:
        make("taps", {"a": {"type": "decimal"}}, [["0.12345678901234567891"]])
    except Invalid:
        assert storage.is_sqlite()
    else:
        assert values_of("taps", "a") == ["0.12345678901234567891"]


KILLED = """
import os, signal
from portal.app import startup
from portal.core import config
from portal.db.field_settings import FieldSettings
from portal.models import Agent
from portal.records import made_tables

def rows():
    yield from (["x" * 100] for _ in range(50_000))
    os.kill(os.getpid(), signal.SIGKILL)

startup.start(config.load())
made_tables.create("taps", None, {"a": FieldSettings()}, actor=Agent.OPERATOR, rows=rows())
"""


def test_a_killed_process_leaves_nothing_behind():
    done = subprocess.run(
        [sys.executable, "-c", KILLED], env=os.environ | commands.environment(), check=False
    )
    assert done.returncode == -signal.SIGKILL
    assert is_absent("taps")
    make("taps", {"a": {}})


def test_only_an_administrator_makes_a_table_and_adoption_does_not_offer_it(admin, moderator):
    with pytest.raises(NotAllowed):
        made_tables.create("taps", None, {"a": TEXT}, actor=moderator)
    made_tables.create("taps", None, {"a": TEXT}, actor=admin)
    made_tables.archive("taps", actor=admin)
    assert [c for c in adoption.candidates(Policy(admin)) if not c.target] == []
    assert adoption.adopt(None, actor=admin) == []


def test_a_removed_table_comes_back_with_its_records_rights_and_submissions(admin, member, api):
    make("taps", {"name": {}}, [["Old"]])
    give(member, Level.EDITOR, "taps")
    waiting = record_changes.update("taps", "1", {"name": "New"}, actor=member)

    made_tables.archive("taps", actor=admin)
    assert api(member).get("/targets/taps/records").status_code == 404
    assert reload(waiting).exam_cause is ExamCause.CONFLICT
    with pytest.raises(Invalid, match="in use or removed"):
        make("taps", {"name": {}})

    made_tables.restore("taps", actor=admin)
    decisions.confirm(waiting.id, actor=admin)
    assert api(member).items("/targets/taps/records") == [{"key": "1", "values": {"name": "New"}}]
    undo.revert(waiting.id, actor=admin, message="Mistaken")
    assert values_of("taps", "name") == ["Old"]


def test_a_table_is_not_removed_from_under_a_reference(admin):
    make("lands", {"name": {}})
    make("taps", {"name": {}, "land": {"type": "reference", "target": "lands"}})
    with pytest.raises(Conflict, match="Taps · Land"):
        made_tables.archive("lands", actor=admin)
    with pytest.raises(Conflict, match="Switch this one off"):
        made_tables.archive("product", actor=admin)

    made_tables.archive("taps", actor=admin)
    made_tables.archive("lands", actor=admin)
    with pytest.raises(Conflict, match="Restore that first"):
        made_tables.restore("taps", actor=admin)
