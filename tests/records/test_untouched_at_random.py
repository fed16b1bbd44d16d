"""Changing one field, in any way, stores what was typed there and leaves all else identical."""

import csv
import io
import json
import random
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID
from zoneinfo import ZoneInfo

import pytest

from portal.access import rights
from portal.models import Level, Submission
from portal.moderation import decisions
from tests.support.clients import text_of
from tests.support.commands import steward
from tests.support.databases import POSTGRES
from tests.support.factories import OPERATOR, make_user
from tests.support.own_tables import adopt, cells
from tests.support.rendered_forms import RenderedForm, save
from tests.support.shop import sql

SEEDS = range(1)
ROWS = 7
CLOCK_CHANGES = {
    "Europe/Berlin": ("2025-03-30T01:00Z", "2025-10-26T01:00Z"),
    "America/St_Johns": ("2025-03-09T05:30Z", "2025-11-02T04:30Z"),
    "Australia/Lord_Howe": ("2025-10-04T15:30Z", "2025-04-05T15:00Z"),
    "UTC": ("2025-01-01T00:00Z", "2038-01-19T03:14Z"),
}
"""For each zone, when its clocks go forward and back."""

ODD_TEXTS = (" padded  ", "", "  ", "\nfirst", "a\r\nb", "a\rb\n", "Cafe\u0301\xa0", "=1+1", "'x'")


class Spec(NamedTuple):
    """`draw` makes a value, `store` spells it as the application does, and `odd` lies there too."""

    declared: str
    draw: Callable
    store: Callable = str
    odd: tuple = ()


def text(rng, zone):
    return (
        rng.choice(["Ärger", "e\u0301", "<b>&amp;", '"a", b', "007", "😀"]) + f" {rng.random():.6f}"
    )


def lines(rng, zone):
    return f"{text(rng, zone)}\n\n  {text(rng, zone)}"


def whole(bits):
    return lambda rng, zone: rng.randrange(-(2 ** (bits - 1)), 2 ** (bits - 1))


def decimal(digits, scale):
    return lambda rng, zone: Decimal(rng.randrange(-(10**digits), 10**digits)).scaleb(-scale)


def truth(rng, zone):
    return rng.random() < 0.5


def day(rng, zone):
    return date(1930, 1, 13) + timedelta(days=rng.randrange(40_000))


def clock(rng, zone):
    return time(rng.randrange(24), rng.randrange(60))


def instant(rng, zone):
    """Mostly within half an hour of a change of the zone's clocks."""
    change = datetime.fromisoformat(rng.choice([*CLOCK_CHANGES[zone], "1971-06-01T00:00Z"]))
    return change + timedelta(seconds=rng.randrange(-1800, 1800))


def wall_time(rng, zone):
    """Also one that the zone's clocks skip: a column without a zone holds it all the same."""
    moment = instant(rng, zone)
    return (moment + ZoneInfo(zone).utcoffset(datetime(2025, 1, 1))).replace(tzinfo=None)  # noqa: DTZ001


def document(rng, zone):
    return json.dumps({"a": [rng.randrange(10**9)], "b": "é"}, ensure_ascii=False)


def pattern(spelling, zone=UTC):
    return lambda value: (value.astimezone(zone) if _is_instant(value) else value).strftime(
        spelling
    )


def count(per_second):
    return lambda moment: int(moment.timestamp()) * per_second


def julian(moment):
    return float(Decimal(int(moment.timestamp())) / 86400 + Decimal("2440587.5"))


def words(yes, no):
    return lambda value: yes if value else no


def _is_instant(value):
    return isinstance(value, datetime) and value.tzinfo is not None


ZONED, NAIVE = "2025-10-26T00:30:00.1234567Z", "2025-03-30 02:30:00"
SQLITE = [
    Spec("TEXT", text, odd=ODD_TEXTS),
    Spec("TEXT", text, odd=("a\0b", b"\xff", "\x85 \x0b")),
    Spec("STRING", text, odd=(7, 1.5)),
    Spec("INTEGER", whole(64), int, ("many", 1.5, "", "1 000")),
    Spec("DECIMAL(9,6)", decimal(8, 6), float, (0.1234567, "5 €", 1e30)),
    Spec("NUMERIC(8,2)", decimal(7, 2), float, (1.234, "n/a")),
    Spec("REAL", decimal(14, 9), float, (0.1 + 0.2, 1e-9, float("inf"), 1.234)),
    Spec("JSON", document, odd=('{"b":1.0,\n"a":2}', "{", 5)),
    Spec("BOOLEAN NOT NULL", truth, int, ("x", -1, "t")),
    Spec("BOOLEAN", truth, words("t", "f"), (1, "on")),
    Spec("BOOLEAN", truth, words("Y", "N"), ("", "TRUE")),
    Spec("BOOLEAN", truth, words("True", "False")),
    Spec("TIME", clock, pattern("%H:%M"), (1200, "6:00 pm", "10:00:00.5")),
    Spec("TIME", clock, pattern("%H:%M:%S.%f"), ("25:00", "10:00+02:00")),
    Spec("DATE", day, odd=("31.12.2030", NAIVE, "0000-00-00", 45000)),
    Spec("DATE", day, pattern("%d.%m.%Y"), ("2030-12-31", "1.2.2030")),
    Spec("DATE", day, pattern("%Y/%m/%d")),
    Spec("DATE", day, lambda value: int(value.strftime("%Y%m%d"))),
    Spec("DATE", lambda *_: day(*_).replace(day=20), pattern("%m/%d/%Y")),
    Spec("DATE", day, lambda value: (value - date(1970, 1, 1)).days * 86400_000, (1234567,)),
    Spec("DATETIME", wall_time, odd=(ZONED, "2025-07-01", 1700000000, "never")),
    Spec("DATETIME", wall_time, pattern("%Y-%m-%dT%H:%M:%S.%f"), ("2025-07-01T10:00:00+02:00",)),
    Spec("DATETIME", wall_time, pattern("%d.%m.%Y %H:%M:%S"), (ZONED,)),
    Spec("DATETIME", instant, pattern("%Y-%m-%dT%H:%M:%SZ"), (NAIVE, ZONED, "2025-07-01")),
    Spec("DATETIME", instant, pattern("%Y-%m-%d %H:%M:%S.000 +00:00"), ("0001-01-01T00:00Z",)),
    Spec("TIMESTAMP", instant, pattern("%Y-%m-%dT%H:%M:%S%z", timezone(timedelta(hours=-3.5)))),
    Spec("TIMESTAMP", instant, count(1), (0, 1700000000.25, NAIVE, 1700000000000)),
    Spec("DATETIME", instant, count(10**3), (44582400000, -1, ZONED)),
    Spec("DATETIME", instant, count(10**6)),
    Spec("DATETIME", instant, count(10**9), (1700000000123456789,)),
    Spec("DATETIME", instant, julian, (2460000.123456789,)),
]
POSTGRESQL = [
    Spec("TEXT", text, odd=ODD_TEXTS),
    Spec("VARCHAR(40)", text, odd=ODD_TEXTS),
    Spec("CHAR(40)", text, odd=ODD_TEXTS),
    Spec("SMALLINT", whole(16)),
    Spec("INTEGER", whole(32)),
    Spec("BIGINT", whole(64)),
    Spec("NUMERIC(9,6)", decimal(8, 6), odd=("NaN",)),
    Spec("NUMERIC", decimal(25, 12), odd=("1.500", "1.234", "Infinity")),
    Spec("REAL", decimal(6, 4), odd=("52.520008123", "1e-30", "-0")),
    Spec("DOUBLE PRECISION", decimal(14, 9), odd=("0.30000000000000004", "NaN", "1e300")),
    Spec("JSON", document, odd=('{"b":1.0,\n"a":2}', '{"a":1,"a":2}', "null")),
    Spec("JSONB", document, odd=("1.50", '" "')),
    Spec("UUID", lambda rng, zone: str(UUID(int=rng.getrandbits(128)))),
    Spec("mood", lambda rng, zone: rng.choice(["good", "so so"]), odd=(" bad ",)),
    Spec("BOOLEAN NOT NULL", truth),
    Spec("BOOLEAN", truth),
    Spec("TIME", clock, odd=("24:00", "10:00:00.5")),
    Spec("DATE", day, odd=("infinity", "0044-03-15 BC")),
    Spec("TIMESTAMP", wall_time, odd=("-infinity", "2025-03-30 02:30:00.000001")),
    Spec("TIMESTAMP(0)", wall_time),
    Spec("TIMESTAMPTZ", instant, odd=("infinity", "1850-01-01T00:00Z", "0001-01-01T00:00Z")),
    Spec("TIMESTAMPTZ(3)", instant, odd=(ZONED,)),
]
SPECS = {f"c{n}": spec for n, spec in enumerate(POSTGRESQL if POSTGRES else SQLITE)}
SPECS["notes"] = Spec("TEXT", lines, odd=ODD_TEXTS)
READ_ONLY = (
    {"BYTEA": "\\xff00", "MONEY": "1.50", "INTERVAL": "1 mon", "TEXT[]": '{" a",b}'}
    if POSTGRES
    else {"BLOB": b"\xff\0", "": 1.5}
)


def fill(rng):
    """Four of each column's seven values are as the application writes them, and three are odd."""
    columns = []
    for spec in SPECS.values():
        usual = [spec.store(spec.draw(rng, rng.choice(list(CLOCK_CHANGES)))) for _ in range(ROWS)]
        odd = [*spec.odd, *[None] * ("NOT NULL" not in spec.declared)]
        values = [*rng.sample(odd, min(3, len(odd))), *usual][:ROWS]
        columns.append(rng.sample(values, ROWS))
    columns += [[value] * ROWS for value in READ_ONLY.values()]
    declared = [f"{name} {spec.declared}" for name, spec in SPECS.items()]
    declared += [f"fixed{place} {each}" for place, each in enumerate(READ_ONLY)]
    if POSTGRES:
        sql("CREATE TYPE mood AS ENUM ('good', 'so so', ' bad ')")
    adopt(", ".join(declared), *zip(*columns, strict=True))


class Person:
    """Somebody in a zone, with the ways in which they can change one field of a record."""

    def __init__(self, name, zone, language, way, web, api, run):
        self.zone, self.is_german, self.run = zone, language == "de", run
        self.user = make_user(name, timezone=zone, language=language)
        self.waits = way in ("revision", "confirmation_in_part")
        rights.grant(
            self.user, "t", Level.EDITOR if self.waits else Level.MODERATOR, actor=OPERATOR
        )
        self.browser, self.client = web(self.user), api(self.user)

    def typed(self, value, *, in_form=False):
        """A time is typed by the person's clock, with its offset in an hour that comes again."""
        if isinstance(value, bool):
            return value
        if _is_instant(value):
            value = value.astimezone(ZoneInfo(self.zone))
            value = value if value.fold else value.replace(tzinfo=None)
        spelled = format(value, "f") if isinstance(value, Decimal) else str(value)
        if in_form and self.is_german and isinstance(value, Decimal):
            return spelled.replace(".", ",")
        if in_form and self.is_german and isinstance(value, date):
            return value.strftime("%d.%m.%Y") + spelled[10:]
        return spelled

    def record(self, key):
        return self.client.get(f"/targets/t/records/{key}").json["values"]

    def form(self, key, name, value):
        self._save(f"/data/t/edit/?id={key}", {name: self.typed(value, in_form=True)})

    def api(self, key, name, value):
        seen = self.record(key)
        self._patch(key, seen | {name: self.typed(value)}, base=seen)

    def csv_import(self, key, name, value):
        exported = self.client.get("/targets/t/export").text
        rows = list(csv.DictReader(io.StringIO(exported, newline="")))
        rows[key - 1][name] = self.typed(value)
        writer = csv.DictWriter(file := io.StringIO(), rows[0])
        writer.writeheader()
        writer.writerows(rows)
        self._import(file.getvalue())

    def json_import(self, key, name, value):
        rows = self.client.get("/targets/t/export?format=json").json
        rows[key - 1][name] = self.typed(value)
        self._import(json.dumps(rows))

    def revision(self, key, name, value):
        """The proposal is made by API, and one more field is added to it in the form."""
        number = self._patch(key, {name: self.typed(value)})
        self._save(f"/submissions/{number}/revise", {"extra": str(number)})
        assert set(Submission.get_by_id(number).new) == {name, "extra"}
        decisions.confirm(number, actor=OPERATOR, version=2, fields=[name])

    def confirmation_in_part(self, key, name, value):
        typed = {name: self.typed(value, in_form=True), "extra": "declined"}
        self._save(f"/data/t/edit/?id={key}", typed)
        latest = Submission.select().order_by(Submission.id.desc()).get()
        assert set(latest.new) == {name, "extra"}
        decisions.confirm(latest.id, actor=OPERATOR, fields=[name])

    def _save(self, url, typed):
        answer = save(self.browser, url, **typed)
        assert answer.status_code == 302, text_of(answer)

    def _patch(self, key, values, **more):
        answer = self.client.patch(f"/targets/t/records/{key}", values=values, **more)
        assert answer.status_code == 200, answer.json
        return answer.json["id"]

    def _import(self, content):
        options = ("--key", "id", "--decimal", "point", "--as", self.user.username)
        result = self.run(content, *options, target="t")
        assert result.exit_code == 0, result.output


def is_read_as(value, read):
    if isinstance(value, Decimal):
        return Decimal(read) == value
    return read == (value.isoformat() if isinstance(value, date | time) else value)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "way", ["form", "api", "csv_import", "json_import", "revision", "confirmation_in_part"]
)
def test_one_field_changes_and_reads_back_as_typed(way, seed, web, api, run):
    rng = random.Random(f"{way} {seed}")
    fill(rng)
    sql("ALTER TABLE t ADD COLUMN extra TEXT")
    people = [
        Person(f"user{place}", zone, ("de", "en")[place % 2], way, web, api, run)
        for place, zone in enumerate(CLOCK_CHANGES)
    ]
    for name, spec in SPECS.items():
        person, key = rng.choice(people), rng.randint(1, ROWS)
        before, seen = cells(), person.record(key)[name]
        while (value := spec.draw(rng, person.zone)) == seen:
            pass
        getattr(person, way)(key, name, value)

        after, about = cells(), (name, spec.declared, person.zone, value)
        assert [place for place in after if after[place] != before[place]] == [(key, name)], about
        assert is_read_as(value, person.record(key)[name]), about
        if not POSTGRES:
            assert after[key, name][1] == spec.store(value), about
        if way == "form" and isinstance(value, datetime):
            form = RenderedForm(person.browser.get(f"/data/t/edit/?id={key}"))
            shown = form.shown(name)
            in_picker = "T" in shown
            typed = person.typed(value, in_form=not in_picker)
            assert shown.replace("T", " ")[:16] == typed.replace("T", " ")[:16], about


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("ending", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("options", [(), ("--key", "id")])
def test_importing_an_export_changes_nothing(ending, options, seed, tmp_path):
    fill(random.Random(f"{ending} {options} {seed}"))
    make_user("bea", "admin", timezone="Europe/Berlin")
    before, path = cells(), tmp_path / f"t.{ending}"
    steward("export", "t", "--output", path)
    result = steward("import", "t", path, "--as", "bea", *options)
    assert result.exit_code == 0, result.output
    assert cells() == before
