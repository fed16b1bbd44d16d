"""What has happened to a change that was published first, while it waited for its verdict."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

from portal.core.i18n import _
from portal.models import ActionName, Level, LogEvent, Submission
from portal.moderation import permissions
from portal.moderation.restore_plan import field_labels
from portal.moderation.write_history import WriteHistory, place_of
from portal.policy.policy import Policy
from portal.records import tables


@dataclass(frozen=True)
class Superseded:
    """Which fields that it wrote have their old value again, a third one, or still its own."""

    target: str
    is_deleted: bool = False
    set_back: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    intact: list[str] = field(default_factory=list)

    def is_undone(self, left_out: Collection[str] = ()) -> bool:
        """Whether confirming it earns nothing. A value that others have built on does earn."""
        set_back, intact = (set(names) - set(left_out) for names in (self.set_back, self.intact))
        return self.is_deleted or bool(set_back and not intact)

    @property
    def remark(self) -> str:
        remarks, worded = [], partial(field_labels, self.target)
        if self.is_deleted:
            remarks.append(_("The record has been deleted since."))
        if self.set_back:
            remarks.append(_("Set back since: %(fields)s.", fields=worded(self.set_back)))
        if self.changed:
            remarks.append(_("Changed since: %(fields)s.", fields=worded(self.changed)))
        if self.is_undone():
            remarks.append(_("Confirming changes nothing, and earns no points or trust."))
        return " ".join(remarks)


def find(submissions: Sequence[Submission]) -> dict[int, Superseded]:
    """Those that wait, were published first, and are not in their record as they were written."""
    published = [
        submission
        for submission in submissions
        if submission.published and submission.is_waiting and tables.find(submission.target_id)
    ]
    records = WriteHistory(published)
    found = {submission.id: _compare(submission, records) for submission in published}
    return {id_: s for id_, s in found.items() if s.is_deleted or s.set_back or s.changed}


def find_visible(policy: Policy, submissions: Sequence[Submission]) -> dict[int, Superseded]:
    """`find` for a reader, who may have written a submission and no longer see its record."""
    published = (submission for submission in submissions if submission.published)
    return find([s for s in published if permissions.has_level(policy, Level.VIEWER, s)])


def _compare(submission: Submission, records: WriteHistory) -> Superseded:
    present = records.present.get(place_of(submission))
    if present is None or _has_lost_its_key(submission, records):
        return Superseded(submission.target_id, is_deleted=True)
    # As they were stored, which a trigger may have changed.
    written = dict(submission.new)
    for entry in reversed(records.own_writes(submission)):
        if entry.event is LogEvent.PUBLISHED:
            written |= entry.new or {}
    found = Superseded(submission.target_id)
    for name in (name for name in present if name in submission.new):
        if name in submission.old and present[name] == submission.old[name]:
            found.set_back.append(name)
        else:
            (found.intact if present[name] == written[name] else found.changed).append(name)
    return found


def _has_lost_its_key(submission: Submission, records: WriteHistory) -> bool:
    """Whether the record under its key is another, created after its own was deleted."""
    for entry in records.writes[place_of(submission)]:
        if entry.submission_id == submission.id:
            break
        if entry.action == ActionName.CREATE and entry.event is not LogEvent.REVERTED:
            return True
    return False
