import random
from datetime import timedelta
from itertools import zip_longest

import pytest

from portal.checks import invariants
from portal.core.errors import Conflict, Invalid, NotFound
from portal.db import storage
from portal.files import store
from portal.models import ExamCause, Level, LogEntry, State, Submission, now
from portal.models.table_setups import TableEvent
from portal.moderation import decisions, record_changes, undo
from portal.policy.policy import Policy
from portal.privacy import erasure
from portal.records import adoption, fields, history, made_tables, schema, tables
from tests.support.factories import OPERATOR, give, make_user, reload
from tests.support.made import make, records_of, sql, structure_of, values_of
from tests.support.probes import at_once, dump

INTEGER, TEXT = {"type": "integer"}, {"type": "text"}
LAND = {"type": "reference", "target": "lands"}


def change(name, raw, target="taps"):
    return fields.change(target, name, raw, actor=OPERATOR)


def update(key, actor=OPERATOR, **values):
    return record_changes.update("taps", key, values, actor=actor)


def revert(submission, **options):
    undo.revert(submission.id, actor=OPERATOR, message="Mistaken", **options)


def make_lands():
    lands = [["DE", "Germany"], ["1", "Namibia"], ["CG", "Congo"], ["CD", "Congo"]]
    make("lands", {"code": {"unique": True}, "name": {}}, lands)


@pytest.fixture
def volunteer(member):
    make("taps", {"name": {}, "flow": {}}, [["North", "5"], ["South", "7"]])
    give(member, Level.EDITOR, "taps")
    return member


CONVERSIONS = [
    (TEXT, ["5", "-12", None], INTEGER, [5, -12, None]),
    (TEXT, ["12.50", "3.25"], {"type": "decimal"}, ["12.50", "3.25"]),
    (TEXT, ["0.12345678901234567891"], {"type": "decimal"}, ["0.12345678901234567891"]),
    (TEXT, ["yes", "false"], {"type": "boolean"}, [True, False]),
    (TEXT, ["2030-12-31 18:00"], {"type": "datetime"}, ["2030-12-31T18:00:00"]),
    (TEXT, ["1.3.1960", "2030-12-31"], {"type": "date"}, ["1960-03-01", "2030-12-31"]),
    (TEXT, ["1.50", "[1]"], {"type": "json"}, ["1.50", "[1]"]),
    (TEXT, ["a", "b"], {"type": "choice", "choices": ["a", "b"]}, ["a", "b"]),
    (INTEGER, [2**63 - 1], {"type": "decimal"}, [str(2**63 - 1)]),
    (INTEGER, [0, 1], {"type": "boolean"}, [False, True]),
    ({"type": "decimal", "decimals": 2}, ["30.00"], INTEGER, [30]),
    ({"type": "decimal", "decimals": 2}, ["12.50"], TEXT, ["12.50"]),
    ({"type": "decimal", "decimals": 2}, ["12.50"], {"decimals": None}, ["12.5"]),
    ({"type": "date"}, ["2030-12-31"], {"type": "datetime"}, ["2030-12-31T00:00:00"]),
    ({"type": "datetime"}, ["2030-12-31T00:00:00"], {"type": "date"}, ["2030-12-31"]),
    (TEXT, ["Namibia", "Germany"], LAND, [2, 1]),
    (TEXT, ["1", "3"], LAND, [1, 3]),
    (TEXT, ["1", "DE"], LAND | {"by": "code"}, [2, 1]),
    (LAND, [2, 1], TEXT, ["Namibia", "Germany"]),
    (LAND | {"by": "code"}, [3], TEXT, ["CG"]),
    (LAND, [3], INTEGER, [3]),
]


def test_a_new_type_converts_the_column():
    make_lands()
    settings = {
        f"f{n}": case[0] | {"unique": case[0] is INTEGER} for n, case in enumerate(CONVERSIONS)
    }
    make("taps", settings, zip_longest(*(case[1] for case in CONVERSIONS)))
    for name, (_before, values, after, expected) in zip(settings, CONVERSIONS, strict=True):
        change(name, after)
        assert values_of("taps", name)[: len(values)] == expected
        assert structure_of("taps")["links"].get(name) == after.get("target")


LOSSES = [
    (TEXT, "02", INTEGER, "It would become 2."),
    (TEXT, "+49", {"type": "decimal"}, "It would become 49."),
    (TEXT, "1.250", {"type": "decimal", "decimals": 2}, "It would become 1.25."),
    (TEXT, "9" * 20, INTEGER, "Enter"),
    (TEXT, "2030-12-31T18:00+02:00", {"type": "datetime"}, "zone"),
    (TEXT, "31.02.1980", {"type": "date"}, "Enter a date"),
    (TEXT, "01/02/1980", {"type": "date"}, "Enter a date"),
    (TEXT, "not a link", {"type": "url"}, "Enter"),
    (TEXT, "c", {"type": "choice", "choices": ["a"]}, "Choose"),
    ({"type": "long_text"}, "a\nb", TEXT, "one line"),
    ({"type": "decimal"}, "2.5", INTEGER, "whole number"),
    (INTEGER, 2, {"type": "boolean"}, "yes"),
    ({"type": "datetime"}, "2030-12-31T18:00:00", {"type": "date"}, "Enter a date"),
    (INTEGER, 2, {"type": "image"}, "Only a text"),
    ({"type": "image"}, store.PREFIX + "a" * 24, TEXT, "would be lost"),
    (TEXT, "Congo", LAND, "Several records"),
    (TEXT, "Atlantis", LAND, "no such record"),
    (LAND, 3, TEXT, "Several records"),
]


def test_a_type_that_would_lose_something_is_previewed_and_refused(admin):
    make_lands()
    settings = {f"f{n}": case[0] for n, case in enumerate(LOSSES)}
    values = [case[1] for case in LOSSES]
    make("taps", {"name": {}} | settings, [[None] * (1 + len(values)), ["North", *values]])
    before = records_of("taps")
    for name, (_before, value, after, cause) in zip(settings, LOSSES, strict=True):
        total, [misfit] = fields.preview(Policy(admin), "taps", name, after)
        assert (total, misfit[:3]) == (1, ("2", "North", value))
        assert cause in misfit.cause
        with pytest.raises(Invalid, match="1 value does not fit"):
            change(name, after)
    assert records_of("taps") == before


def test_values_that_must_differ_are_not_merged():
    make("taps", {"version": {"unique": True}}, [["1.1"], ["1.10"]])
    with pytest.raises(Invalid, match="already has this value"):
        change("version", {"type": "decimal"})


def test_erasure_finds_what_was_removed(admin):
    person = make_user("zeb", first_name="Zebulon", last_name="Jürgensmann")
    make("taps", {"name": {}, "flow": {}}, [["North", "Ask Zebulon Jürgensmann"], ["South", "7"]])
    update("2", flow="Zebulon Jürgensmann knows")
    fields.remove("taps", "flow", actor=admin)
    record_changes.delete("taps", "2", actor=admin)
    made_tables.archive("taps", actor=admin)
    erasure.erase(person.id, actor=admin)
    assert values_of("taps", "flow") == ["Ask [erased]"]
    assert "Zebulon" not in str(dump())


def test_constraints_follow_the_rules_as_far_as_stored_values_allow(admin):
    make("taps", {"name": {}, "a": {}}, [["1", "x"], ["2", "x"], ["3", None]])
    rules = {"required": True, "unique": True}
    change("a", rules)
    assert (structure_of("taps")["not null"], structure_of("taps")["unique"]) == (set(), set())
    assert fields.breaches(Policy(admin), "taps", "a").total == 3
    update("3", name="Still editable")
    with pytest.raises(Invalid, match="already has this value"):
        update("3", a="x")

    update("2", a="y")
    update("3", a="z")
    change("a", rules)
    assert (structure_of("taps")["not null"], structure_of("taps")["unique"]) == ({"a"}, {"a"})
    change("a", dict.fromkeys(rules, False))
    assert (structure_of("taps")["not null"], structure_of("taps")["unique"]) == (set(), set())


def test_what_other_programs_built_on_the_table_outlasts_a_change(volunteer):
    sql("ALTER TABLE taps ADD COLUMN theirs TEXT DEFAULT 'a, (b' CHECK (theirs <> 'x')")
    sql("CREATE INDEX their_index ON taps (theirs)")
    sql("CREATE TABLE visits (tap BIGINT REFERENCES taps (id))")
    sql("INSERT INTO visits VALUES (2)")
    sql("CREATE VIEW names AS SELECT name FROM taps")
    change("flow", INTEGER | {"required": True})

    record_changes.create("taps", {"name": "West", "flow": 1}, actor=OPERATOR)
    assert values_of("taps", "theirs") == ["a, (b"] * 3
    assert schema.is_name_taken("their_index")
    assert (sql("SELECT * FROM visits"), len(sql("SELECT * FROM names"))) == ([(2,)], 3)
    with pytest.raises(Conflict, match="still in use"):
        record_changes.delete("taps", "2", actor=OPERATOR)


def test_a_change_that_would_harm_another_programs_data_is_refused(volunteer):
    if storage.is_sqlite():
        sql("CREATE TABLE theirs (tap BIGINT REFERENCES taps (id) ON DELETE CASCADE)")
        sql("INSERT INTO theirs VALUES (1), (2)")
    else:
        sql("CREATE VIEW theirs AS SELECT flow FROM taps")
    with pytest.raises(Conflict, match="theirs"):
        change("flow", INTEGER)
    assert (values_of("taps", "flow"), len(sql("SELECT * FROM theirs"))) == (["5", "7"], 2)


def test_other_tables_get_settings_but_keep_their_structure(product):
    sql("CREATE TABLE ours (id INTEGER PRIMARY KEY, sku TEXT)")
    sql("INSERT INTO ours VALUES (1, 'OAT-1')")
    adoption.adopt(None, actor=OPERATOR)
    shape = schema.shape_of("ours")
    for target in ("product", "ours"):
        assert change("sku", {"label": "Code", "required": True}, target).label == "Code"
        with pytest.raises(Invalid, match="OAT-1"):
            change("sku", {"type": "url"}, target)
        with pytest.raises(Conflict, match="only of tables that it has made"):
            fields.add(target, {"name": "more"}, actor=OPERATOR)
        with pytest.raises(Conflict, match="only of tables that it has made"):
            fields.remove(target, "sku", actor=OPERATOR)
        fields.reorder(target, ["sku"], actor=OPERATOR)
        assert next(iter(tables.get(target).columns)) == "sku"
    assert schema.shape_of("ours") == shape


def test_waiting_submissions_survive_a_new_type_or_go_to_exam(volunteer, admin, web):
    fits, misfit = update("1", volunteer, flow="6"), update("2", volunteer, flow="08", name="Süd")
    new = record_changes.create("taps", {"name": "West", "flow": "9"}, actor=volunteer)
    change("flow", INTEGER)

    causes = [reload(submission).exam_cause for submission in (fits, new, misfit)]
    assert causes == [None, None, ExamCause.CONFLICT]
    assert "08" in web(admin).text(f"/submissions/{misfit.id}")
    with pytest.raises(Conflict, match="no longer be written"):
        decisions.confirm(misfit.id, actor=admin)
    decisions.confirm(misfit.id, actor=admin, fields=["name"])
    decisions.confirm(fits.id, actor=admin)
    decisions.confirm(new.id, actor=admin)
    assert values_of("taps", "flow") == [6, 7, 9]


def test_history_and_revert_reach_across_a_new_type(volunteer, admin, clock, web):
    make_lands()
    start = now()
    clock.shift(timedelta(minutes=1))
    changed, unfit = update("1", flow="DE"), update("2", flow="CG")
    second = update("1", flow="CD")
    gone = record_changes.create("taps", {"name": "West", "flow": "DE"}, actor=OPERATOR)
    deletion = record_changes.delete("taps", gone.key, actor=OPERATOR)
    change("flow", LAND | {"by": "code"})

    table = tables.get("taps")
    assert list(invariants.adopted_differences()) == []
    assert history.state_at(Policy(admin), table, "1", start)["flow"] == "5"
    assert history.origins(table, "1", records_of("taps")["1"], now())["flow"].submission == second
    for url in ("/log/", "/timeline?target=taps&key=1"):
        assert "Germany" in web(admin).text(url)
    revert(second)
    revert(deletion)
    assert values_of("taps", "flow") == [1, 3, 1]
    with pytest.raises(Conflict, match="does not fit the field's present type"):
        revert(unfit)

    change("flow", TEXT)
    revert(changed)
    revert(unfit)
    assert values_of("taps", "flow") == ["5", "7", "DE"]
    assert list(invariants.adopted_differences()) == []


def test_a_removed_field_blocks_nothing_and_comes_back_whole(volunteer, admin):
    change("flow", {"required": True, "unique": True, "label": "Litres"})
    earlier, waiting = update("2", flow="8", name="Süd"), update("1", volunteer, flow="6")
    fields.remove("taps", "flow", actor=admin)

    assert list(tables.get("taps").columns) == ["name"]
    assert reload(waiting).exam_cause is ExamCause.CONFLICT
    record_changes.create("taps", {"name": "West"}, actor=admin)
    seen = {"name": "North", "flow": "5"}
    record_changes.update("taps", "1", {"name": "Nord"}, base=seen, actor=admin)
    with pytest.raises(Conflict, match=r"Litres cannot .* the field has been removed"):
        revert(earlier)
    with pytest.raises(Invalid, match="already"):
        fields.add("taps", {"name": "flow"}, actor=admin)
    with pytest.raises(NotFound):
        change("flow", INTEGER)
    with pytest.raises(Conflict, match="last field"):
        fields.remove("taps", "name", actor=admin)

    fields.restore("taps", "flow", actor=admin)
    decisions.confirm(waiting.id, actor=admin)
    revert(earlier)
    assert values_of("taps", "flow") == ["6", "7", None]


@pytest.mark.parametrize("steps", ["DRUB", "RDUB", "RDBU", "RDBTU", "DTRUB"])
def test_a_deleted_record_returns_with_the_value_of_a_removed_field(volunteer, steps):
    done = {}
    actions = {
        "D": lambda: record_changes.delete("taps", "2", actor=OPERATOR),
        "U": lambda: revert(done["D"]),
        "R": lambda: fields.remove("taps", "flow", actor=OPERATOR),
        "B": lambda: fields.restore("taps", "flow", actor=OPERATOR),
        "T": lambda: change("flow", {"type": "decimal", "decimals": 1}),
    }
    for step in steps:
        done[step] = actions[step]()
    assert records_of("taps")["2"] == {"name": "South", "flow": "7.0" if "T" in steps else "7"}


def test_a_new_required_field_sends_a_waiting_record_to_exam(volunteer):
    new = record_changes.create("taps", {"name": "West"}, actor=volunteer)
    other = update("1", volunteer, name="Nord")
    assert fields.add("taps", {"label": "Höhe", "required": True}, actor=OPERATOR).name == "hohe"
    assert (reload(new).exam_cause, reload(other).exam_cause) == (ExamCause.CONFLICT, None)
    record_changes.revise(new.id, {"hohe": "tall"}, actor=volunteer)
    decisions.confirm(new.id, actor=OPERATOR, version=2)
    assert values_of("taps", "hohe") == [None, None, "tall"]


def test_a_field_by_which_others_name_records_stays_unique_and_in_place():
    make_lands()
    make("taps", {"land": LAND | {"by": "code"}})
    with pytest.raises(Conflict, match="names records by this field"):
        change("code", {"unique": False}, "lands")
    with pytest.raises(Conflict, match="names records by this field"):
        fields.remove("lands", "code", actor=OPERATOR)


def test_the_log_has_before_and_after_in_words(volunteer, admin, web):
    change("flow", INTEGER | {"label": "Litres", "max": 10})
    change("flow", {"max": 10})
    entry = LogEntry.select().where(LogEntry.event == TableEvent.FIELD_CHANGED).get()
    assert (entry.old, entry.new) == (
        {"type": "text", "label": None, "max": None},
        {"type": "integer", "label": "Litres", "max": 10},
    )
    assert entry == LogEntry.select().order_by(LogEntry.id.desc()).get()
    page = web(admin).text(f"/log/details/?id={entry.id}")
    assert all(words in page for words in ("Taps · Litres", "Whole number", "Maximum"))


def test_nothing_is_lost_while_fields_change_and_others_write(admin):
    count, writers = 12, [make_user(name) for name in ("vera", "vito")]
    make("taps", {"name": {}, "flow": {}}, [[f"Tap {n}", "0"] for n in range(3 * count)])
    for writer in writers:
        give(writer, Level.EDITOR, "taps")

    def write(actor, first):
        """By key, the flow that was accepted. While the field is removed, none is."""
        chance, accepted = random.Random(first), {}
        for key in map(str, range(first, first + count)):
            flow = str(chance.randrange(1, 100))
            try:
                accepted[key] = (update(key, actor, flow=flow, name=f"Now {flow}").id, flow)
            except Invalid as refusal:
                assert refusal.fields == {"flow": "There is no such field."}  # noqa: PT017
        return accepted

    def alter():
        for number in range(2):
            change("flow", INTEGER | {"required": True})
            fields.add("taps", {"name": f"more_{number}"}, actor=admin)
            change("flow", {"type": "decimal"})
            fields.remove("taps", "flow", actor=admin)
            fields.restore("taps", "flow", actor=admin)
            change("flow", TEXT)
        change("flow", INTEGER)

    accepted = {"1": (update("1", writers[0], flow="3", name="Now 3").id, "3")}
    starts = zip([*writers, admin], (2, 2 + count, 2 + 2 * count), strict=True)
    calls = [lambda pair=pair: write(*pair) for pair in starts]
    record_changes.create("taps", {"name": "Last", "flow": "0"}, actor=admin)
    refusal, *results = at_once([alter, *calls])
    assert refusal is None
    for result in results:
        accepted |= result

    for waiting in list(Submission.select().where(Submission.status == State.PENDING)):
        decisions.confirm(waiting.id, actor=admin)
    stored = {k: (r["flow"], r["name"]) for k, r in records_of("taps").items() if r["flow"]}
    assert stored == {key: (int(flow), f"Now {flow}") for key, (_id, flow) in accepted.items()}
    assert list(invariants.adopted_differences()) == []
    for submission_id, _flow in accepted.values():
        undo.revert(submission_id, actor=admin, message="Undone")
    assert values_of("taps", "flow") == [0] * (3 * count + 1)
