"""What submissions are about, for one reader: the record's whole title, and how far it moves.

The stored title lacks what lies in other tables, which not every reader may see.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from portal.models import State, Submission, now
from portal.policy.policy import Policy
from portal.records import places, tables, titles
from portal.records.places import Move
from portal.records.tables import Table


class Subjects(NamedTuple):
    """By the submission's id, where there is more to say than is stored."""

    titles: dict[int, str]
    metres: dict[int, float]

    def title(self, submission: Submission) -> str:
        return self.titles.get(submission.id, submission.title)


def load(policy: Policy, submissions: Iterable[Submission]) -> Subjects:
    """Takes no query for a table without a location whose titles are the same for everybody."""
    found = Subjects({}, {})
    for table, rows in _by_table(submissions):
        query = table.select(policy).where(table.having_keys(row.key for row in rows))
        present = dict(table.fetch(query))
        records = {row: row.new | present.get(row.key or "", {}) | row.old for row in rows}
        # A record that has been renamed since, or erased from, keeps the title that is stored.
        same = [row for row in rows if table.title_of(records[row]) == row.title]
        named = titles.of_records(table, policy, [(row.key or "", records[row]) for row in same])
        found.titles.update((row.id, title) for row, (_key, title) in zip(same, named, strict=True))
        if location := table.location:
            for row, record in records.items():
                kept = record if row.is_waiting else {}  # the record may have moved on since
                if metres := Move.of(location, row.old, row.new, kept).metres:
                    found.metres[row.id] = metres
    return found


def _by_table(submissions: Iterable[Submission]) -> Iterator[tuple[Table, list[Submission]]]:
    by_target = defaultdict(list)
    for submission in submissions:
        by_target[submission.target_id].append(submission)
    for target, rows in by_target.items():
        if (table := tables.find(target)) and (table.location or titles.depend_on_reader(table)):
            yield table, rows


def move(policy: Policy, submission: Submission) -> Move | None:
    """As it would be now while the submission waits, and afterwards as it was at the time."""
    moment = submission.updated_at or submission.created_at
    if submission.is_waiting and not submission.published:
        moment = now()
    elif submission.status is State.CONFIRMED and not submission.published:
        moment = submission.status_at
    change = submission.old, submission.new
    return places.move(policy, submission.target_id, submission.key, *change, moment)
