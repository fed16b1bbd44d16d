"""An author's trust: how it is calculated, and when it lets them publish first."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from peewee import Case, fn

from portal import settings
from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import LogEntry, LogEvent, RewardCut, State, Submission, User, Validation
from portal.models.access import CONTRIBUTIONS, ActionName, Level, ManagerRight, Target
from portal.models.trust import Threshold, TrackRecord
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing

DEFAULT_THRESHOLD = 80
FIELD_PREFIX = "threshold-"
MAX_LOOKAHEAD = 100
Z = 1.96  # for a 95% interval


@dataclass(frozen=True)
class Trust(settings.SettingGroup):
    title = lazy("Trust")

    confirmations_needed: int = settings.count(
        5, 0, 1000, lazy("Confirmations by a moderator before publishing first")
    )
    spot_check_every: int = settings.count(
        10, 0, 10_000, lazy("One spot check in so many settled cases (0 for none)")
    )


@dataclass(frozen=True)
class Share:
    """How many of an author's decided submissions were validated."""

    validated: int = 0
    decided: int = 0

    @property
    def trust(self) -> int:
        return math.floor(100 * wilson_interval(self.validated, self.decided)[0])

    def next_step(self) -> tuple[int, int] | None:
        """How many validated submissions in a row reach the next ten, and the trust by then."""
        goal = self.trust // 10 * 10 + 10
        for more in range(1, MAX_LOOKAHEAD):
            if (trust := Share(self.validated + more, self.decided + more).trust) >= goal:
                return more, trust
        return None


@dataclass(frozen=True)
class TrustSummary:
    """`vouched` is how many a moderator has confirmed since the last denial or revert."""

    by_target: dict[str, Share]
    vouched: int

    @property
    def overall(self) -> Share:
        shares = self.by_target.values()
        return Share(sum(s.validated for s in shares), sum(s.decided for s in shares))

    def on(self, target: str) -> Share:
        return self.by_target.get(target, Share())

    def reaches(self, target: str, threshold: int | None, confirmations_needed: int) -> bool:
        return (
            threshold is not None
            and self.on(target).trust >= threshold
            and self.vouched >= confirmations_needed
        )


class TargetTrust(NamedTuple):
    target: str
    share: Share
    threshold: int | None
    publishes_first: bool


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% Wilson score interval of a proportion."""
    if not trials:
        return 0.0, 1.0
    middle = hits + Z**2 / 2
    spread = Z * math.sqrt(hits * (trials - hits) / trials + Z**2 / 4)
    return max(0, middle - spread) / (trials + Z**2), min(1, (middle + spread) / (trials + Z**2))


def summary_for(user_id: int | None) -> TrustSummary:
    rows = list(TrackRecord.select().where(TrackRecord.user == user_id))
    shares = {row.target_id: Share(row.validated, row.decided) for row in rows}
    return TrustSummary(shares, sum(row.vouched for row in rows))


def trust_by_target(policy: Policy, user: User, summary: TrustSummary) -> list[TargetTrust]:
    """A person's trust on each target where they have a record, as far as the policy may see."""
    names = [
        name
        for name in sorted(summary.by_target)
        if policy.is_user(user.id) or policy.allows(Level.VIEWER, name)
    ]
    in_force, needed = thresholds_in_force(names), Trust.current().confirmations_needed
    return [
        TargetTrust(name, summary.on(name), level, summary.reaches(name, level, needed))
        for name, level in ((name, in_force.get(name)) for name in names)
    ]


def publishes_first(policy: Policy, target: str, action: str) -> bool:
    """Whether this author's change applies before it is checked. The level is not asked here."""
    if policy.user is None or action not in (ActionName.CREATE, ActionName.UPDATE):
        return False
    threshold = thresholds_in_force([target]).get(target)
    needed = Trust.current().confirmations_needed
    return summary_for(policy.user_id).reaches(target, threshold, needed)


# Thresholds


def thresholds(*conditions: Any) -> dict[str, int | None]:
    """The threshold that is set for each table of records. None is off."""
    tables = Target.select().where(Target.name != CONTRIBUTIONS, *conditions).order_by(Target.name)
    chosen = {row.target_id: row.trust for row in Threshold.select()}
    return {target.name: chosen.get(target.name, DEFAULT_THRESHOLD) for target in tables}


def thresholds_in_force(targets: Iterable[str]) -> dict[str, int | None]:
    """As `thresholds`, but without the targets that four eyes govern."""
    return thresholds(Target.name << list(targets), ~Target.four_eyes)


def set_threshold(target: str, raw: object, *, actor: Actor) -> None:
    """Set the trust from which editors publish first. An empty value turns that off."""
    with writing(actor) as policy:
        policy.require_admin()
        if target == CONTRIBUTIONS:
            raise Invalid(_("Contributions are never published first."))
        if target not in (present := thresholds()):
            raise scopes.not_found()
        field_parsers = {"threshold": partial(parsers.integer, least=0, most=100)}
        given = {} if parsers.is_blank(raw) else parsers.check(field_parsers, {"threshold": raw})
        old, new = {"trust": present[target]}, {"trust": given.get("threshold")}
        settings.put(Threshold.trust, target, old, new, actor=actor)


def set_thresholds(entered: Mapping[str, object], *, actor: Actor) -> None:
    """Set all of them or none. Each is named, also in a refusal, by `FIELD_PREFIX` and target."""
    with writing(actor):
        for name, raw in entered.items():
            try:
                set_threshold(name.removeprefix(FIELD_PREFIX), raw, actor=actor)
            except Invalid as refusal:
                raise Invalid.at({name: refusal.fields["threshold"]}) from None


# Keeping the count


def count_verdict(submission: Submission, *, validation: Validation) -> None:
    if submission.status is State.DENIED:
        reset_confirmations(submission)
        _add(submission, decided=1)
    elif _earns_trust(submission, confirmed_by=submission.status_by_id):
        _add(submission, decided=1, validated=1, vouched=int(validation.user_id is not None))


def count_revert(submission: Submission, *, validation: Validation) -> None:
    if submission.held or validation.user_id != submission.author_id:
        reset_confirmations(submission)
    if submission.held:
        confirmed = LogEntry.get(submission_id=submission.id, event=LogEvent.CONFIRMED)
        if _earns_trust(submission, confirmed_by=confirmed.user_id):
            _add(submission, validated=-1)
        else:
            _add(submission, decided=1)


def count_reopening(submission: Submission) -> None:
    _add(submission, decided=-1)


def reset_confirmations(submission: Submission) -> None:
    """Make the author earn moderators' confirmations again before publishing first."""
    TrackRecord.update(vouched=0).where(TrackRecord.user == submission.author_id).execute()


def copy_trust_to_right(right: ManagerRight) -> None:
    if right.user_id and (trust := summary_for(right.user_id).on(right.target_id).trust):
        right.trust = trust
        right.save()


def counts_match_submissions() -> Iterator[str]:
    involved = [Submission.author, Submission.entered_by]
    by_others = fn.COALESCE(Submission.status_by, 0).not_in(involved)
    stood = Submission.reward_cut.is_null() | (Submission.reward_cut != RewardCut.UNDONE)
    validated = (Submission.status == State.CONFIRMED) & by_others & stood
    group = (Submission.author, Submission.target)
    query: Any = (
        Submission.select(*group, fn.SUM(Case(None, [(validated, 1)], 0)), fn.COUNT(Submission.id))
        .where(Submission.held, validated | (Submission.status << [State.DENIED, State.REVERTED]))
        .group_by(*group)
    )
    counted = {(user_id, target): Share(*counts) for user_id, target, *counts in query.tuples()}
    kept = {(r.user_id, r.target_id): Share(r.validated, r.decided) for r in TrackRecord.select()}
    for key in counted.keys() | kept.keys():
        user_id, target = key
        if user_id and counted.get(key, Share()) != kept.get(key, Share()):
            yield _(
                "%(user)s: the trust on %(target)s does not match their submissions.",
                user=User.get_by_id(user_id).username,
                target=target,
            )


def _earns_trust(submission: Submission, *, confirmed_by: int | None) -> bool:
    is_own = confirmed_by and confirmed_by in (submission.author_id, submission.entered_by_id)
    return not is_own and submission.reward_cut is not RewardCut.UNDONE


def _add(submission: Submission, *, validated: int = 0, decided: int = 0, vouched: int = 0) -> None:
    author, target = submission.author_id, submission.target_id
    if author is None:
        return
    deltas = {"validated": validated, "decided": decided, "vouched": vouched}
    TrackRecord.insert(user=author, target=target, **deltas).on_conflict(
        conflict_target=[TrackRecord.user, TrackRecord.target],
        update={name: getattr(TrackRecord, name) + delta for name, delta in deltas.items()},
    ).execute()
    summary = summary_for(author)
    trust = summary.on(target).trust
    User.update(trust_level=summary.overall.trust).where(User.id == author).execute()
    ManagerRight.update(trust=trust).where(
        ManagerRight.user == author, ManagerRight.target == target, ManagerRight.trust != trust
    ).execute()
