"""How a SQLite column holds dates, times and booleans is decided once, stored and changeable."""

import pytest

from portal.access import rights
from portal.app import worker
from portal.core.errors import Conflict, Invalid
from portal.models import ExamCause, Level, LogEntry
from portal.moderation import decisions, record_changes, undo
from portal.records import adoption, tables
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, reload
from tests.support.own_tables import adopt, insert, only_sqlite, stored
from tests.support.rendered_forms import RenderedForm, save
from tests.support.shop import sql

pytestmark = only_sqlite

SETUP = "/tables/setup/?target=t"
JUNE_1971, NEW_YEAR_2030 = 44582400, 1893456000


def shown(key="1"):
    tables.invalidate_cache()
    return tables.get("t").present([key])[key]["v"]


def format_of():
    tables.invalidate_cache()
    return adoption.setup_of(tables.get("t"))["formats"]["v"]


def choose(name):
    adoption.configure("t", {"formats": {"v": name}}, actor=OPERATOR)


def write(value, actor=OPERATOR):
    return record_changes.update("t", "1", {"v": value}, actor=actor)


@pytest.fixture
def eve(member):
    """Makes an editor of the table, once that is adopted."""
    return lambda: rights.grant(member, "t", Level.EDITOR, actor=OPERATOR) and member


def test_milliseconds_are_told_from_seconds_whatever_the_first_row():
    adopt("v DATETIME", (44582400000,), (1700000000000,), (-86400000,))
    assert (shown(), shown("3")) == ("1971-06-01T00:00:00+00:00", "1969-12-31T00:00:00+00:00")
    record_changes.create("t", {"v": "2030-01-01T00:00Z"}, actor=OPERATOR)
    assert stored("v")[-1] == NEW_YEAR_2030 * 1000


@pytest.mark.parametrize(
    ("declared", "held", "name"),
    [
        ("DATETIME", [44582400000], "unix-milliseconds"),
        ("DATETIME", [0, 0, 0, 1700000000000], "unix-milliseconds"),
        ("DATETIME", [2460000, 1700000000, 1600000000], "unix-seconds"),
        ("DATETIME", [253402300799, 253402300799, 1700000000], "unix-seconds"),
        ("DATETIME", [2460000.25], "julian-day"),
        ("DATETIME", ["2020-01-01 10:00", "soon", 17e8, 16e8], "unix-seconds"),
        (
            "DATETIME",
            ["2020-01-01 10:00:00", "2020-01-01T10:00:00+01:00", "2020-07-01T10:00:00+02:00"],
            "YYYY-MM-DDThh:mm:ss+02:00",
        ),
        ("DATE", ["03/04/2020", "12/31/2020"], "MM/DD/YYYY"),
        ("DATE", [20201231], "YYYYMMDD"),
        ("TIME", [1200, "18:00"], "hh:mm"),
        ("BOOLEAN", [1, "Y", "N"], "Y/N"),
        ("BOOLEAN", ["perhaps", ""], None),
    ],
)
def test_the_values_vote(declared, held, name):
    adopt(f"v {declared}", *((each,) for each in held))
    assert format_of() == name


def test_a_stored_format_outlasts_later_rows_and_what_does_not_fit_shows_as_stored(web, admin):
    adopt("v DATETIME", ("2020-01-01 10:00:00",))
    for number in (2, 3):
        insert(number, NEW_YEAR_2030)
    assert worker.work_once()
    assert (format_of(), shown("2")) == ("YYYY-MM-DD hh:mm:ss", str(NEW_YEAR_2030))
    assert "2 of the values looked at are not in this format" in web(admin).text(SETUP)
    choose(None)
    assert (format_of(), shown("2")) == ("unix-seconds", "2030-01-01T00:00:00+00:00")


@pytest.mark.parametrize("history", ["adopted empty", "added later", "adopted without formats"])
@pytest.mark.parametrize("occasion", ["worker", "write"])
def test_a_column_without_a_format_gets_that_of_its_first_values(history, occasion):
    adopt("name TEXT" + ", v DATETIME" * (history != "added later"))
    if history == "added later":
        sql("ALTER TABLE t ADD COLUMN v DATETIME")
    if history != "adopted without formats":
        assert worker.work_once()
        assert format_of() is None
    insert(1, "a", JUNE_1971 * 1000)
    assert shown() == "1971-06-01T00:00:00+00:00"
    if occasion == "worker":
        assert worker.work_once()
    else:
        record_changes.update("t", "1", {"name": "b"}, actor=OPERATOR)
    sql(f"UPDATE t SET v = {NEW_YEAR_2030}")
    assert format_of() == "unix-milliseconds"
    entry = LogEntry.get(LogEntry.target == "steward_target_setup", LogEntry.event == "changed")
    assert entry.new == {"formats": {"v": "unix-milliseconds"}}


@pytest.mark.parametrize(
    ("declared", "typed", "held", "name"),
    [
        ("DATETIME", "2030-01-01 10:00", "2030-01-01 10:00:00", "YYYY-MM-DD hh:mm:ss"),
        ("DATETIME DEFAULT (strftime('%s'))", "1970-02-01T00:00Z", 2678400, "unix-seconds"),
        ("BOOLEAN DEFAULT 'f'", "yes", "t", "t/f"),
    ],
)
def test_a_first_value_by_steward_follows_the_default_and_settles_it(declared, typed, held, name):
    adopt(f"v {declared}", (None,))
    write(typed)
    assert (stored("v"), format_of()) == ([held], name)


def test_nothing_is_written_while_day_and_month_cannot_be_told_apart(web, admin):
    adopt("v DATE", ("03/04/2020",))
    assert shown() == "03/04/2020"
    with pytest.raises(Invalid, match="day or month first"):
        write("2030-01-02")
    save(web(admin), SETUP, v="DD/MM/YYYY")
    assert write("2030-01-02").old == {"v": "2020-04-03"}
    assert stored("v") == ["02/01/2030"]


def test_a_time_finer_than_its_format_is_refused():
    adopt("v DATETIME", (1700000000000,))
    with pytest.raises(Invalid, match="unix-milliseconds, cannot hold"):
        write("2030-01-01T00:00:00.0005Z")


def test_administrators_see_and_change_a_format_and_the_log_says_so(web, api, admin, moderator):
    adopt("v DATETIME, name TEXT", (JUNE_1971, "a"))
    client, browser = api(admin), web(admin)
    assert client.get("/targets/t/setup").json["formats"] == {"v": "unix-seconds"}
    assert RenderedForm(browser.get(SETUP)).shown("v") == "unix-seconds"
    for refused in ({"v": "t/f"}, {"name": "unix-seconds"}, {"v": "YYYY-MM-DD hh:mm+99"}):
        assert client.patch("/targets/t/setup", formats=refused).status_code == 422
    wanted = {"v": "unix-milliseconds"}
    assert api(moderator).patch("/targets/t/setup", formats=wanted).status_code == 403
    assert client.patch("/targets/t/setup", formats=wanted).json["formats"] == wanted
    assert client.patch("/targets/t/setup", label="Times").json["formats"] == wanted
    assert (shown(), stored("v")) == ("1970-01-01T12:23:02.400000+00:00", [JUNE_1971])
    assert "V: unix-milliseconds" in text_of(browser.get("/log/?target=steward_target_setup"))


def test_a_waiting_time_is_written_in_the_new_format(eve, admin):
    adopt("v DATETIME", (None,), (JUNE_1971,))
    waiting = write("2030-01-01T00:00Z", eve())
    choose("unix-milliseconds")
    decisions.confirm(waiting.id, actor=admin)
    assert stored("v") == [NEW_YEAR_2030 * 1000, JUNE_1971]


@pytest.mark.parametrize(
    ("held", "typed"), [(JUNE_1971, "2030-01-01T00:00Z"), (None, "2030-01-01 00:00")]
)
def test_a_waiting_change_that_a_new_format_puts_in_doubt_goes_to_exam(held, typed, eve, admin):
    adopt("v DATETIME", (held,))
    waiting = write(typed, eve())
    choose("unix-milliseconds")
    assert reload(waiting).exam_cause is ExamCause.CONFLICT
    with pytest.raises(Conflict):
        decisions.confirm(waiting.id, actor=admin)
    assert stored("v") == [held]


def test_a_revert_across_a_change_of_format_puts_back_what_was_stored(admin):
    adopt("v DATETIME", (JUNE_1971,), (JUNE_1971 + 1,))
    done = [write("2030-01-01T00:00Z"), record_changes.delete("t", "2", actor=OPERATOR)]
    choose("YYYY-MM-DD hh:mm:ss")
    choose("unix-milliseconds")
    for submission in done:
        undo.revert(submission.id, message="A slip", actor=admin)
    assert stored("v") == [JUNE_1971, JUNE_1971 + 1]


def test_a_deletion_that_was_logged_with_a_misread_time_is_reverted_exactly(admin):
    adopt("v DATETIME", (JUNE_1971 * 1000,), (NEW_YEAR_2030,))
    choose("unix-seconds")
    deletion = record_changes.delete("t", "1", actor=OPERATOR)
    assert deletion.old["v"].startswith("3382")
    sql("UPDATE t SET v = v * 1000")
    sql("UPDATE steward_target_setup SET formats = '{}'")  # as an upgrade leaves it
    assert worker.work_once()
    undo.revert(deletion.id, message="A slip", actor=admin)
    assert stored("v") == [JUNE_1971 * 1000, NEW_YEAR_2030 * 1000]
