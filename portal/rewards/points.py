"""Points for validated submissions, and the rules against farming them."""

from datetime import timedelta

from peewee import fn

from portal import settings
from portal.models import Action, ActionName, LogEntry, LogEvent, Reward, User, now
from portal.models.moderation import RewardCut, Submission, Validation, Verdict

DAY = timedelta(hours=24)


def award(submission: Submission, *, validation: Validation, entry: LogEntry) -> None:
    """Pay the author of a validated submission, and note on it why if that is less than usual."""
    if validation.status is not Verdict.VALIDATED:
        return
    worth = Action.get_by_id(submission.action_id).reward
    cut = submission.reward_cut or (_reason_for_no_points(submission, entry) if worth else None)
    points = 0 if cut else min(worth, _left_today(submission))
    submission.points = points
    submission.reward_cut = cut or (RewardCut.DAILY_LIMIT if points < worth else None)
    submission.save()
    if points:
        _book(submission, points, validation, submission.entry_id)


def reverse(submission: Submission, *, validation: Validation, entry: LogEntry) -> None:
    if paid := Reward.get_or_none(submission=submission, reversal=False):
        _book(submission, -paid.points, validation, entry.id)


def _book(submission: Submission, points: int, validation: Validation, entry_id: int) -> None:
    author_id = submission.author_id
    Reward.create(
        submission=submission,
        entry=entry_id,
        validation=validation,
        user=author_id,
        action=submission.action_id,
        points=points,
        reversal=points < 0,
    )
    User.update(reward_points=User.reward_points + points).where(User.id == author_id).execute()


def _reason_for_no_points(submission: Submission, entry: LogEntry) -> RewardCut | None:
    if (entry.details or {}).get("self_decided"):
        return RewardCut.SELF_DECIDED
    if submission.action_id == ActionName.DELETE:
        created_it = any(write.action == ActionName.CREATE for write in _earlier_writes(entry))
        return RewardCut.DELETES_OWN_RECORD if created_it else None
    if submission.action_id != ActionName.UPDATE:
        return None
    if submission.published and submission.entry:
        entry = submission.entry  # the version says what it did; its confirmation wrote nothing
    if not entry.new:
        return RewardCut.ALREADY_APPLIED
    if _undoes_own_change(entry):
        return RewardCut.UNDOES_OWN_CHANGE
    paid_today = (
        Reward.select()
        .join(Submission)
        .where(Reward.user == submission.author_id, Reward.time > now() - DAY)
        .where(Reward.action == ActionName.UPDATE, ~Reward.reversal)
        .where(Submission.target == submission.target_id, Submission.key == submission.key)
    )
    return RewardCut.SAME_RECORD_TODAY if paid_today.exists() else None


def _earlier_writes(entry: LogEntry) -> list[LogEntry]:
    """What the same author had applied to the same record before."""
    earlier = LogEntry.select().where(
        LogEntry.target == entry.target,
        LogEntry.key == entry.key,
        LogEntry.id < entry.id,
        LogEntry.event << [LogEvent.CONFIRMED, LogEvent.PUBLISHED],
        LogEntry.submission_id != entry.submission_id,
    )
    # Not in SQL, where SQLite would walk the author's whole history instead of the record's.
    return [write for write in earlier if write.about_id == entry.about_id]


def _undoes_own_change(entry: LogEntry) -> bool:
    """Whether each field goes from a value that the author set back to one that they replaced."""
    earlier = _earlier_writes(entry)
    put = [item for write in earlier for item in (write.new or {}).items()]
    replaced = [item for write in earlier for item in (write.old or {}).items()]
    return all(item in put for item in (entry.old or {}).items()) and all(
        item in replaced for item in (entry.new or {}).items()
    )


def _left_today(submission: Submission) -> int:
    earned = Reward.select(fn.SUM(Reward.points)).where(
        Reward.user == submission.author_id, Reward.time > now() - DAY, ~Reward.reversal
    )
    return max(0, settings.Rewards.current().daily_points - int(earned.scalar() or 0))
