"""The keyed hash chain over the log.

The chain covers a salted digest of an entry's content, not the content itself, so that erasing
content and salt leaves it whole and gives nothing away. Entries are numbered without gaps, and the
seal covers the number, so the newest entry's id is the length of the chain.
"""

import contextlib
import hashlib
import hmac
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from portal.core import config
from portal.core.errors import Invalid, SetupError
from portal.core.i18n import _
from portal.models import LogEntry, LogEvent, database
from portal.models.prepared import prepared
from portal.policy.policy import Policy

BATCH = 1000
START = "0" * 64
"""The previous seal of the first entry."""

CONTENT = ("salt", "old", "new", "details")
COVERED = (
    *("id", "time", "operation", "user", "agent", "event", "target", "key", "action"),
    *("submission_id", "audience", "about", "digest"),
)

_encode = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


class Checkpoint(NamedTuple):
    """The chain's length and head, to be kept somewhere else."""

    length: int = 0
    head: str = START

    def __str__(self) -> str:
        return f"{self.length} {self.head}"

    @classmethod
    def parse(cls, text: str) -> list["Checkpoint"]:
        """Parse one checkpoint per line. Raises Invalid if there is none, or a line is wrong."""
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        found = [re.fullmatch(r"([0-9]{1,18})\s+([0-9a-fA-F]{64})", line) for line in lines]
        if not found or not all(found):
            cause = _("A checkpoint is a line with the log's length and a seal of 64 characters.")
            raise Invalid.at({"checkpoint": cause})
        return [cls(int(match[1]), match[2].lower()) for match in found if match]


@dataclass(frozen=True)
class Verification:
    """The chain is valid up to `reached`. If it breaks there, `problem` says why."""

    reached: Checkpoint
    broken_at: int | None = None
    problem: str | None = None


def digest_of(entry: dict[str, Any]) -> str:
    return hashlib.sha256(_encode(list(map(entry.get, CONTENT))).encode()).hexdigest()


def seal_of(entry: dict[str, Any], *, previous: str) -> str:
    covered = entry | {"time": entry["time"].isoformat("T", "microseconds")}
    message = _encode([previous, *map(covered.get, COVERED)]).encode()
    return hmac.digest(config.current().seal_key.encode(), message, "sha256").hex()


def checkpoint() -> Checkpoint:
    return Checkpoint(*next(iter(_newest()), ()))


@prepared
def _newest() -> Any:
    entries = LogEntry.select(LogEntry.id, LogEntry.seal)
    return entries.order_by(LogEntry.id.desc()).limit(1).tuples()


def require_key() -> None:
    """Raise SetupError if the log was sealed with another key. One entry would break it for good.

    Either the first or the newest entry must match, so one altered entry does not stop the portal.
    """
    with database.connection_context():
        if config.current().seal_key_lost or _is_sealed_with_our_key(1):
            return
        if (newest := checkpoint().length) and not _is_sealed_with_our_key(newest):
            raise SetupError(
                "STEWARD_SEAL_KEY: this database's log is sealed with another key. Set the key "
                "that the portal was set up with, or point STEWARD_DATA at the folder that holds "
                "its seal.key. If that key is lost for good, set STEWARD_SEAL_KEY_LOST=yes."
            )


def _is_sealed_with_our_key(number: int) -> bool:
    found = {row["id"]: row for row in _raw_entries(LogEntry.id << [number - 1, number])}
    try:
        entry = found[number] | {"time": LogEntry.time.python_value(found[number]["time"])}
        previous = found[number - 1]["seal"] if number > 1 else START
        return bool(entry["seal"] == seal_of(entry, previous=previous))
    except (KeyError, ValueError, TypeError, AttributeError):
        return False


def verify(*checkpoints: Checkpoint) -> Verification:
    """Check the whole chain, also against checkpoints, in constant memory. Others may write."""
    expected: dict[int, set[str]] = defaultdict(set)
    for known in checkpoints:
        expected[known.length].add(known.head)
    erased, reached = _ErasedIds(), Checkpoint()
    for stored in _raw_entries():
        number = reached.length + 1
        if problem := _problem_with(stored, reached, erased):
            return Verification(reached, min(number, stored["id"]), problem)
        if expected.get(number, set()) - {stored["seal"]}:
            problem = _(
                "Log entry %(id)d differs from the checkpoint: "
                "the log was rewritten at or before it.",
                id=number,
            )
            return Verification(reached, number, problem)
        reached = Checkpoint(number, stored["seal"])
    if (longest := max(expected, default=0)) > reached.length:
        problem = _(
            "The log was cut: entries %(first)d to %(last)d of the checkpoint are missing.",
            first=reached.length + 1,
            last=longest,
        )
        return Verification(reached, reached.length + 1, problem)
    return Verification(reached)


def verify_as_admin(policy: Policy, checkpoints: str | None) -> Verification:
    """`verify` for an administrator, against the checkpoints in a text if there is one."""
    policy.require_admin()
    return verify(*(Checkpoint.parse(checkpoints) if checkpoints and checkpoints.strip() else ()))


class _ErasedIds:
    """The ids that erasure entries list, as a bitmap.

    A forged erasure entry gains nothing: its own seal fails when `verify` reaches it.
    """

    BLOCK = 4096

    def __init__(self) -> None:
        self.blocks: dict[int, int] = {}
        self.read_up_to = 0

    def __contains__(self, number: int) -> bool:
        block, bit = divmod(number, self.BLOCK)
        if not self.blocks.get(block, 0) >> bit & 1:
            self._load_more()  # also finds an erasure that came after the walk began
        return bool(self.blocks.get(block, 0) >> bit & 1)

    def _load_more(self) -> None:
        is_new = LogEntry.id > self.read_up_to
        for stored in _raw_entries(LogEntry.event == LogEvent.ERASED, is_new, size=20):
            self.read_up_to = stored["id"]
            with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
                for number in json.loads(stored["details"])["entries"]:
                    block, bit = divmod(number, self.BLOCK)
                    self.blocks[block] = self.blocks.get(block, 0) | 1 << bit


def _problem_with(stored: dict[str, Any], before: Checkpoint, erased: _ErasedIds) -> str | None:
    number = stored["id"]
    if number > before.length + 1:
        return _("Log entry %(id)d is missing.", id=before.length + 1)
    try:
        entry = stored | {
            name: getattr(LogEntry, name).python_value(stored[name])
            for name in ("time", "old", "new", "details")
        }
        is_sealed = entry["seal"] == seal_of(entry, previous=before.head)
        is_blank = all(stored[name] is None for name in CONTENT)
        is_whole = is_blank or entry["digest"] == digest_of(entry)
    except (ValueError, TypeError, AttributeError, RecursionError):
        is_sealed = is_blank = is_whole = False
    if not is_sealed and number == 1:
        return _("Log entry 1 does not fit its seal: it was altered, or the seal key is wrong.")
    if not is_sealed:
        return _("Log entry %(id)d does not fit its seal: edited, inserted or moved.", id=number)
    if not is_whole:
        return _("The content of log entry %(id)d was edited.", id=number)
    if is_blank and number not in erased:
        return _("The content of log entry %(id)d is gone, and no erasure says so.", id=number)
    return None


def _raw_entries(*conditions: Any, size: int | None = None) -> Iterator[dict[str, Any]]:
    """Rows as the driver gives them: a model would fail on what tampering can leave behind."""
    names = (*COVERED, *CONTENT, "seal")
    query = LogEntry.select(*(getattr(LogEntry, name) for name in names)).order_by(LogEntry.id)
    query = (query.where(*conditions) if conditions else query).limit(size or BATCH)
    remaining = query
    while rows := database.execute(remaining).fetchall():
        yield from (dict(zip(names, row, strict=True)) for row in rows)
        remaining = query.where(LogEntry.id > rows[-1][0])
