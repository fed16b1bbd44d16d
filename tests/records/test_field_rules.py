"""Types and rules hold on every way in, and never stand in the way of what is already stored."""

import pytest

from portal.core.errors import Conflict, Invalid
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import ExamCause, Level, Product, State
from portal.models.table_setups import TargetSetup
from portal.moderation import decisions, record_changes, undo
from portal.records import field_definitions, field_rules, made_tables, patterns, tables
from tests.support.clients import text_of
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, make_product, propose, reload, score
from tests.support.field_settings import define, parsed
from tests.support.own_tables import adopt, cells, insert, stored
from tests.support.rendered_forms import save

SLOW = "(a|aa)+"
SLOW_VALUE = "a" * 60 + "b"

TYPED = [
    ("TEXT", {"type": "url"}, " https://example.org/é?a=1 ", "https://example.org/é?a=1"),
    ("TEXT", {"type": "email"}, "Ann+x@example.org", "Ann+x@example.org"),
    ("TEXT", {"type": "date"}, "20301231", "2030-12-31"),
    ("TEXT", {"type": "time"}, "18:00", "18:00:00"),
    ("TEXT", {"type": "datetime"}, "2030-12-31 18:00", "2030-12-31T18:00:00"),
    ("TEXT", {"type": "uuid"}, "A" * 32, "aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa"),
    ("TEXT", {"type": "json"}, {"b": 1, "a": []}, '{"a": [], "b": 1}'),
    ("TEXT", {"type": "integer"}, 12, "12"),
    ("TEXT", {"type": "decimal"}, "0.12345678901234567890", "0.12345678901234567890"),
    ("TEXT", {"type": "boolean"}, "yes", "true"),
    ("TEXT", {"type": "choice", "choices": [{"value": "r", "label": "Red"}]}, "RED", "r"),
    ("TEXT", {"type": "reference", "target": "t"}, 1, "1"),
    ("INTEGER", {"type": "boolean"}, True, 1),
    ("INTEGER", {"type": "choice", "choices": [{"value": 3, "label": "High"}]}, "high", 3),
    ("INTEGER", {"type": "reference", "target": "t"}, "1", 1),
    ("NUMERIC(6,2)", {"type": "integer"}, "5", "5.00"),
    ("TIMESTAMP", {"zone": "Europe/Berlin"}, "2030-07-01T10:00Z", "2030-07-01T12:00:00"),
]


def update(key="1", target="t", actor=OPERATOR, **raw):
    return record_changes.update(target, str(key), raw, actor=actor)


def refused(**raw):
    with pytest.raises(Invalid) as refusal:
        update(**raw)
    return refusal.value.fields


def listed(name, target="t"):
    table = tables.get(target)
    found = field_rules.breaches(table, table.columns[name], 10)
    return {misfit.key: misfit.cause for misfit in found.first}


def test_a_column_takes_the_values_of_its_type_and_no_others():
    names = [f"c{place}" for place in range(len(TYPED))]
    adopt(", ".join(f"{n} {t[0]}" for n, t in zip(names, TYPED, strict=True)), [None] * len(names))
    for name, (_declared, settings, given, held) in zip(names, TYPED, strict=True):
        define("t", name, **settings)
        assert update(**{name: given}).new == {name: held}, settings
        assert set(refused(**{name: "2.5 {"})) == {name}, settings
        assert listed(name) == {}, settings


@pytest.mark.parametrize(
    ("raw", "fitting", "unfit"),
    [
        ({"type": "integer", "min": 0, "max": 10}, ["0", 10], [-1, "11"]),
        ({"type": "decimal", "max": "0.1"}, ["0.10"], ["0.10000000000000000000000000000001"]),
        ({"type": "date", "min": "2030-01-01"}, ["2030-01-01"], ["2029-12-31"]),
        ({"type": "time", "max": "18:00"}, ["18:00"], ["18:00:01"]),
        ({"type": "datetime", "max": "2030-01-01 12:00"}, ["2030-01-01"], ["2030-01-01 12:01"]),
        ({"min": 2, "max": 3}, ["ab", "e\u0301e\u0301e\u0301"], ["a", "abcd", "a\nb"]),
        ({"pattern": r"\p{Lu}{2}|-"}, ["ÄB", "-"], ["ABC", "xAB", "-x"]),
        ({"required": True}, ["x"], [None, " "]),
        (
            {"type": "url"},
            ["HTTP://[::1]:80/", "mailto:a@example.org", "https://bücher.example/a b"],
            ["not a url", "javascript:alert(1)", "//a.example", "http://", "http://a.example:x"],
        ),
        (
            {"type": "url"},
            [],
            ["https://a.example see there", "http://a.example/ http://b.example"],
        ),
        ({"type": "email"}, ["o'neil@example.org"], ["a@b", "a b@example.org", "a@@example.org"]),
        (
            {"type": "datetime", "zone": "Europe/Berlin"},
            ["2025-10-26T00:30Z"],
            ["2025-10-26T01:30Z"],
        ),
    ],
)
def test_a_rule_holds_up_to_its_edge(raw, fitting, unfit):
    column = field_rules.unbound_column(field_definitions.parse(raw))
    assert [column.breach(column.parse(value)) for value in fitting] == [None] * len(fitting)
    for value in unfit:
        with pytest.raises(ValueError, match=r"\w"):
            column.parse(value)


@pytest.fixture(params=["built in", "made", "adopted"])
def stocked(request):
    """A target whose first record has a stock of 50, which is more than its rule allows."""
    if request.param == "built in":
        make_product("Tea", stock=50)
    elif request.param == "made":
        text, integer = FieldSettings(type=FieldType.TEXT), FieldSettings(type=FieldType.INTEGER)
        fields = {"name": text, "stock": integer}
        made_tables.create("t", None, fields, actor=OPERATOR, rows=[("Tea", 50)])
    else:
        adopt("name TEXT, stock INTEGER", ("Tea", 50))
    target = "product" if request.param == "built in" else "t"
    define(target, "stock", max=10)
    return target


def test_a_rule_holds_on_every_way_in(stocked, web, api, run, admin, member):
    path, cause = "/product" if stocked == "product" else "/data/t", "Enter 10 or less."
    answer = save(web(admin), f"{path}/edit/?id=1", stock="11")
    assert (answer.status_code, cause in text_of(answer)) == (422, True)
    answer = api(admin).patch(f"/targets/{stocked}/records/1", values={"stock": 11})
    assert (answer.status_code, cause in answer.text) == (422, True)
    assert cause in run("name,stock\nTea,11\n", "--key", "name", target=stocked).output

    give(member, Level.EDITOR, stocked)
    waiting = update(target=stocked, actor=member, stock=10)
    with pytest.raises(Invalid, match=cause):
        record_changes.revise(waiting.id, {"stock": 11}, actor=member)
    define(stocked, "stock", max=9)
    with pytest.raises(Conflict, match=r"cannot be confirmed.* Stock: .* Enter 9 or less"):
        decisions.confirm(waiting.id, actor=admin)
    assert tables.get(stocked).present([1])["1"]["stock"] == 50


def test_a_stored_breach_is_listed_and_stands_in_nobodys_way(stocked, web, admin, tmp_path):
    assert listed("stock", stocked) == {"1": "Enter 10 or less."}
    path = "/product" if stocked == "product" else "/data/t"
    assert save(web(admin), f"{path}/edit/?id=1", name="Chai").status_code == 302
    assert update(target=stocked, name="Mate", stock="50.0").new == {"name": "Mate"}
    for ending in ("csv", "xlsx", "json"):
        steward("export", stocked, "--output", tmp_path / f"all.{ending}")
        assert "1 unchanged" in steward("import", stocked, tmp_path / f"all.{ending}").output

    undo.revert(update(target=stocked, stock=5).id, message="Back", actor=OPERATOR)
    deletion = record_changes.delete(stocked, "1", actor=OPERATOR)
    undo.revert(deletion.id, message="Back", actor=OPERATOR)
    assert tables.get(stocked).present([1])["1"]["stock"] == 50


def test_reviews_send_a_change_that_breaks_a_new_rule_to_a_moderator(product, editor, reviewers):
    waiting = propose(product, editor, stock=500)
    define("product", "stock", max=100)
    score(waiting, reviewers, *[10] * len(reviewers))
    assert (reload(waiting).status, reload(waiting).exam_cause) == (
        State.PENDING,
        ExamCause.CONFLICT,
    )
    assert reload(product).stock != 500


def test_a_waiting_record_needs_a_field_that_has_become_required(member):
    adopt("name TEXT, town TEXT")
    give(member, Level.EDITOR, "t")
    waiting = record_changes.create("t", {"id": 1, "name": "Ann"}, actor=member)
    define("t", "town", required=True)
    with pytest.raises(Conflict, match=r"Town: .* This is required"):
        decisions.confirm(waiting.id, actor=OPERATOR)
    record_changes.revise(waiting.id, {"town": "Ulm"}, actor=member)
    decisions.confirm(waiting.id, actor=OPERATOR, version=2)
    assert stored("town") == ["Ulm"]


def test_unique_holds_without_an_index_and_lets_an_old_value_return(member, run):
    adopt("code TEXT", ("a",), ("a",), ("b",), (None,), (None,))
    define("t", "code", unique=True)
    assert set(listed("code")) == {"1", "2"}
    assert "already has" in refused(code="b")["code"]
    assert "already has" in run("id,code\n4,b\n", "--key", "id", target="t").output

    give(member, Level.EDITOR, "t")
    waiting, mended = update(4, actor=member, code="c"), update(code="c")
    with pytest.raises(Conflict, match="already has"):
        decisions.confirm(waiting.id, actor=OPERATOR)
    undo.revert(mended.id, message="Back", actor=OPERATOR)
    assert stored("code")[:2] == ["a", "a"]


def test_a_reference_without_a_foreign_key(product):
    adopt("item INTEGER, boss TEXT", (999, None), (None, "1"))
    define("t", "item", type="reference", target="product")
    define("t", "boss", type="reference", target="t")
    assert listed("item") == {"1": "There is no such record."}
    assert refused(item=998) == {"item": "There is no such record."}
    mended = update(item=product.id)
    for target, key in (("product", product.id), ("t", 1)):
        with pytest.raises(Conflict, match="still in use"):
            record_changes.delete(target, str(key), actor=OPERATOR)
    undo.revert(mended.id, message="Back", actor=OPERATOR)
    assert stored("item") == [999, None]


def test_settings_can_be_tried_before_they_are_saved():
    adopt("day TEXT", ("2030-12-31",), ("20301231",), ("soon",), ("",))
    table = tables.get("t")
    found = field_rules.breaches(
        table, table.column_with("day", parsed("t", "day", type="date")), 1
    )
    assert (found.total, found.first[0].cause) == (2, "Write this as 2030-12-31.")
    assert listed("day") == {}


def test_a_location_keeps_to_its_ranges():
    adopt("lat REAL, lon REAL", (952.4, 13.25))
    TargetSetup.update(location={"latitude": "lat", "longitude": "lon"}).execute()
    tables.invalidate_cache()
    define("t", "lon", min=-500, max=20)
    assert listed("lat") == {"1": "Enter 90 or less."}
    assert refused(lat="-90.5", lon=-181) == {
        "lat": "Enter -90 or more.",
        "lon": "Enter -180 or more.",
    }
    assert refused(lon=21) == {"lon": "Enter 20 or less."}
    assert update(lat=-90, lon=-180).new == {"lat": "-90", "lon": "-180"}


def test_a_made_decimal_is_padded_and_never_rounded():
    price = field_definitions.parse({"type": "decimal", "decimals": 2})
    made_tables.create("t", None, {"price": price}, actor=OPERATOR, rows=[("12.50",)])
    assert update(price="3.125").old == {"price": "12.50"}
    assert update(price=4).old == {"price": "3.125"}
    assert tables.get("t").present([1]) == {"1": {"price": "4.00"}}


def test_long_text_keeps_its_indentation(product):
    update(product.id, "product", description="\r\n  \r\n    if wet:\r\n\tstay in\r\n\r\n")
    assert Product.get().description == "    if wet:\n\tstay in"


def test_a_files_text_can_be_kept_exactly():
    column = field_rules.unbound_column(FieldSettings(type=FieldType.LONG_TEXT, max=3))
    for text in (" a\r\nb ", "  "):
        assert column.parse(text, verbatim=True) == text
    with pytest.raises(ValueError, match="cannot be stored"):
        column.parse("a\0", verbatim=True)


def test_a_slow_pattern_is_given_up_on(monkeypatch):
    monkeypatch.setattr(patterns, "MOST_EXTRA_SECONDS", 0.005)
    adopt("code TEXT", (SLOW_VALUE,))
    define("t", "code", pattern=SLOW)
    before = cells()
    assert "takes too long" in refused(code=SLOW_VALUE + "b")["code"]
    assert "takes too long" in listed("code")["1"]
    assert cells() == before
    for number in range(2, 15):
        insert(number, SLOW_VALUE + str(number))
    with pytest.raises(Invalid, match="Simplify it"):
        listed("code")


def test_slow_values_use_up_a_reserve_and_quick_ones_still_match(monkeypatch):
    monkeypatch.setattr(patterns, "MOST_EXTRA_SECONDS", 0.005)
    monkeypatch.setattr(patterns, "RESERVE_SECONDS", 0.02)
    monkeypatch.setattr(patterns, "REFILL_SHARE", 0)
    pattern, granted = patterns.Pattern(SLOW), []
    match = pattern._match
    monkeypatch.setattr(pattern, "_match", lambda v, s: granted.append(s) or match(v, s))
    for _attempt in range(100):
        with pytest.raises(patterns.TooSlow):
            pattern.matches(SLOW_VALUE)
    assert sum(seconds > 0.005 for seconds in granted) < 20
    assert any(pattern.matches("aaa") for _attempt in range(3))
