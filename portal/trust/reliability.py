"""What the portal has learned about its reviewers, and what each review therefore weighs."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields

from portal import settings
from portal.models import Agent, LogEntry, Review, StatusId, Submission, User, Validation, Verdict
from portal.models.trust import BaseRate, Flag, FlagKind, FlagMember, Reliability, ReliabilityUpdate
from portal.trust import consensus
from portal.trust.consensus import Reviewer, VerdictCounts

SPEAKS_FOR = range(7, 11)
SPEAKS_AGAINST = range(1, 5)
COUNTS = [field.name for field in fields(Reviewer)]


@dataclass(frozen=True)
class Evidence:
    """The reviews of a present version by people whose accounts are active, by reviewer's id.

    `votes` leaves out those who spoke for neither side, and `in_ring`, whose scores wait for a
    moderator to clear their flag.
    """

    count: int
    votes: dict[int, bool]
    weights: dict[int, float]
    in_ring: set[int]
    lead: int

    @property
    def in_favour(self) -> int:
        return sum(self.votes.values())

    @property
    def against(self) -> int:
        return len(self.votes) - self.in_favour

    @property
    def total(self) -> float:
        return consensus.total(self.weights.values())

    @property
    def verdict(self) -> bool | None:
        return consensus.verdict(self.weights.values(), self.lead)


def evidence_on(submission: Submission) -> Evidence:
    """The weighted reviews as they are now, or as they were when the submission was decided."""
    lead = settings.Moderation.current().settling_lead
    update = None if submission.is_waiting else ReliabilityUpdate.get_or_none(submission=submission)
    of_version = Review.entry == submission.entry_id
    reviews = Review.select(Review.reviewer, Review.score).where(of_version)
    if not update:
        reviews = reviews.join(User).where(User.status == StatusId.ACTIVE)
    scores = {review.reviewer_id: review.score for review in reviews}
    if update:
        weights = {int(who): weight for who, weight in update.weights.items()}
        votes = {who: scores[who] in SPEAKS_FOR for who in weights}
        return Evidence(len(scores), votes, weights, set(), lead)
    if not scores:
        return Evidence(0, {}, {}, set(), lead)
    in_ring = _ring_members(submission) & set(scores)
    votes = {
        who: score in SPEAKS_FOR
        for who, score in scores.items()
        if who not in in_ring and (score in SPEAKS_FOR or score in SPEAKS_AGAINST)
    }
    weights = {who: known.weight(votes[who], lead) for who, known in reviewers(votes).items()}
    return Evidence(len(scores), votes, weights, in_ring, lead)


def reviewers(user_ids: Iterable[int]) -> dict[int, Reviewer]:
    found = dict.fromkeys(user_ids, Reviewer())
    for row in Reliability.select().where(Reliability.reviewer << list(found)):
        found[row.reviewer_id] = Reviewer(*(getattr(row, name) for name in COUNTS))
    return found


def verdict_counts(target: str) -> VerdictCounts:
    row = BaseRate.get_or_none(BaseRate.target == target)
    return VerdictCounts(row.good, row.bad) if row else VerdictCounts()


def learn(submission: Submission, *, validation: Validation, entry: LogEntry) -> None:
    """Update the reviewers' reliability. An automatic decision counts 30% of a moderator's."""
    good = validation.status is Verdict.VALIDATED
    automatic = entry.agent is Agent.SYSTEM
    strength = consensus.AUTOMATIC_STRENGTH if automatic else consensus.MODERATOR_STRENGTH
    record_verdict(submission, good, strength, decided_by=validation.user_id)


def learn_from_deleted(submission: Submission) -> None:
    """Count a submission that was deleted undecided the way its reviews lean, at low strength."""
    evidence = evidence_on(submission)
    if len(evidence.votes) >= consensus.MIN_VOTES_TO_LEARN:
        base_rate = verdict_counts(submission.target_id).weight(evidence.lead)
        good = consensus.leans_good(evidence.weights.values(), base_rate)
        record_verdict(submission, good, consensus.AUTOMATIC_STRENGTH, decided_by=None)


def record_verdict(
    submission: Submission, good: bool, strength: int, *, decided_by: int | None
) -> None:
    """Count a verdict, in place of any earlier one on the same submission."""
    evidence = evidence_on(submission)
    if not evidence.votes:
        return
    remove_verdict(submission)
    # Nobody proves their own score right.
    votes = {str(who): vote for who, vote in evidence.votes.items() if who != decided_by}
    weights = {str(who): weight for who, weight in evidence.weights.items()}
    ReliabilityUpdate.create(
        submission=submission, good=good, strength=strength, votes=votes, weights=weights
    )
    _update_counts(submission.target_id, votes, good, strength)


def remove_verdict(submission: Submission) -> None:
    if update := ReliabilityUpdate.get_or_none(submission=submission):
        _update_counts(submission.target_id, update.votes, update.good, -update.strength)
        update.delete_instance()


def _ring_members(submission: Submission) -> set[int]:
    """Those who share an uncleared ring flag with the author."""
    rings = (
        Flag.select(Flag.id)
        .join(FlagMember)
        .where(FlagMember.user == submission.author_id)
        .where(Flag.kind == FlagKind.RING, Flag.cleared_at.is_null())
    )
    return {member.user_id for member in FlagMember.select().where(FlagMember.flag << rings)}


def _update_counts(target: str, votes: Mapping[str, bool], good: bool, strength: int) -> None:
    rows = [
        {"reviewer": who, **asdict(known.updated(votes[str(who)], good, strength))}
        for who, known in reviewers(map(int, votes)).items()
    ]
    if rows:
        Reliability.insert_many(rows).on_conflict(
            conflict_target=[Reliability.reviewer],
            preserve=[getattr(Reliability, name) for name in COUNTS],
        ).execute()
    counts = verdict_counts(target).updated(good, strength)
    BaseRate.insert(target=target, **asdict(counts)).on_conflict(
        conflict_target=[BaseRate.target], preserve=[BaseRate.good, BaseRate.bad]
    ).execute()
