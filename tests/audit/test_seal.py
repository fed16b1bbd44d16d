import os
import subprocess
import sys
import tracemalloc

import pytest

from portal.audit import log, seal
from portal.db import storage
from portal.models import Audience, LogEntry, LogEvent, database
from portal.policy.transaction import writing
from tests.support.commands import environment, steward
from tests.support.factories import OPERATOR, ROOT

LOG = "steward_log_entry"
COLUMNS = ", ".join(f'"{each.column_name}"' for each in LogEntry._meta.sorted_fields[1:])
COPY = f"INSERT INTO {LOG} (id, {COLUMNS}) SELECT %d, {COLUMNS} FROM {LOG} WHERE id = %d"


def fill(count):
    with writing(OPERATOR):
        who = {"actor": OPERATOR, "audience": Audience.ADMINS}
        log.append(
            [log.draft(LogEvent.ADDED, "x", str(n), new={"n": n}, **who) for n in range(count)]
        )


def tamper(*statements):
    """As somebody who owns the database, and so can take its triggers away."""
    for operation in ("update", "delete"):
        on_table = "" if storage.is_sqlite() else f" ON {LOG}"
        database.execute_sql(f"DROP TRIGGER IF EXISTS {LOG}_no_{operation}{on_table}")
    for statement in statements:
        database.execute_sql(statement)


def move(old, new):
    return f"UPDATE {LOG} SET id = {new} WHERE id = {old}"


@pytest.mark.tampers
@pytest.mark.parametrize(
    ("statements", "first"),
    [
        ([f"""UPDATE {LOG} SET "new" = '{{"n": 99}}' WHERE id = 3"""], 3),
        ([f"""UPDATE {LOG} SET "new" = 'no JSON', event = 'none' WHERE id = 3"""], 3),
        ([f"UPDATE {LOG} SET time = '2001-01-01 00:00:00.000000' WHERE id IN (3, 5)"], 3),
        ([f'UPDATE {LOG} SET "new" = NULL, salt = NULL WHERE id = 3'], 3),
        ([f"DELETE FROM {LOG} WHERE id = 3"], 3),
        ([f"DELETE FROM {LOG} WHERE id = 1"], 1),
        ([f"DELETE FROM {LOG} WHERE id = 4", move(5, 4)], 4),
        ([move(5, 6), move(4, 5), COPY % (4, 2)], 4),
        ([COPY % (6, 5)], 6),
        ([COPY % (-1, 1)], -1),
        ([move(2, 9), move(4, 2), move(9, 4)], 2),
        ([move(5, 50)], 5),
    ],
    ids=lambda each: each if isinstance(each, int) else each[0][:6],
)
def test_verify_names_the_first_entry_that_was_tampered_with(statements, first):
    fill(5)
    tamper(*statements)
    done = steward("audit", "verify")
    assert (done.exit_code, f"entry {first} " in done.stdout) == (1, True), done.output


@pytest.mark.tampers
def test_a_cut_tail_and_a_rewrite_show_only_against_a_checkpoint(tmp_path, admin, api):
    client, kept = api(admin), tmp_path / "checkpoint"
    kept.write_text(steward("audit", "checkpoint").stdout)
    fill(5)
    kept.write_text(kept.read_text() + steward("audit", "checkpoint").stdout, encoding="utf-16")
    length = seal.checkpoint().length
    assert steward("audit", "verify", "--checkpoint", kept).exit_code == 0

    tamper(f"DELETE FROM {LOG} WHERE id > {length - 2}")
    for word in ("cut", "rewritten"):
        assert steward("audit", "verify").exit_code == 0
        done = steward("audit", "verify", "--checkpoint", kept)
        assert (done.exit_code, word in done.stdout) == (1, True)
        fill(3)
    answer = client.post("/audit/verify", checkpoint=kept.read_text("utf-16")).json
    assert (answer["holds"], answer["broken_at"]) == (False, length)


@pytest.mark.tampers
def test_an_entry_sealed_anew_with_the_key_breaks_the_chain_at_the_next():
    fill(5)
    forged = LogEntry.get_by_id(3).__data__ | {"key": "other"}
    new_seal = seal.seal_of(forged, previous=LogEntry.get_by_id(2).seal)
    tamper(f"UPDATE {LOG} SET key = 'other', seal = '{new_seal}' WHERE id = 3")
    assert seal.verify().broken_at == 4


def test_a_file_that_is_no_checkpoint_is_refused(tmp_path):
    (tmp_path / "empty").write_text("\n")
    done = steward("audit", "verify", "--checkpoint", tmp_path / "empty")
    assert (done.exit_code, "A checkpoint is" in done.stderr) == (1, True)


def test_erasing_leaves_the_chain_and_its_checkpoints_valid():
    fill(5)
    before = seal.checkpoint()
    with writing(OPERATOR):
        log.erase([2, 4], actor=OPERATOR)
        log.erase([4, 5, 6, 99], actor=OPERATOR)
    assert LogEntry.get_by_id(7).details == {"entries": [5]}
    assert seal.verify(before) == seal.Verification(seal.checkpoint())


WRITER = """
import sys
from portal.app import startup
from portal.core import config
from portal.models import Agent
from portal.moderation import record_changes
startup.start(config.load())
print(flush=True)
sys.stdin.readline()
for number in range(25):
    record_changes.create("product", {"name": f"Thing {number}"}, actor=Agent.OPERATOR)
"""


def test_the_chain_holds_after_four_processes_wrote_at_once():
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": ROOT}
    command, env = [sys.executable, "-c", WRITER], os.environ | environment()
    writers = [subprocess.Popen(command, env=env, **options) for _ in range(4)]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.write(b"go\n")
        writer.stdin.flush()
    for writer in writers:
        writer.communicate()
    assert [writer.returncode for writer in writers] == [0] * 4
    assert "holds over 100 entries" in steward("audit", "verify").stdout


def test_verifying_takes_no_more_memory_for_a_longer_log(monkeypatch):
    monkeypatch.setattr(seal, "BATCH", 50)
    peaks = []
    for more in (200, 1800):
        fill(more)
        tracemalloc.start()
        assert seal.verify().problem is None
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]
