"""Taking one step on many cases: each on its own, under one operation id."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.core import parsers
from portal.core.errors import Invalid, Refusal
from portal.core.i18n import _
from portal.models import RewardCut, State, Submission
from portal.moderation import decisions, exams, restoring
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import operation

MOST = 5000

STEPS: dict[str, Callable[..., Submission]] = {
    "confirm": decisions.confirm,
    "deny": decisions.deny,
    "moderate": exams.moderate,
}


class Case(NamedTuple):
    """A submission at the version that was listed."""

    id: int
    version: int | None


@dataclass
class Outcome:
    """`remarks` are on those of the `done` that did not end as usual."""

    done: list[Case] = field(default_factory=list)
    skipped: list[tuple[Case, str]] = field(default_factory=list)
    remarks: list[tuple[Case, str]] = field(default_factory=list)


def check_size(cases: Sequence[Case]) -> None:
    if not cases:
        raise Invalid(_("Select at least one case."))
    if len(cases) > MOST:
        raise Invalid(_("Select at most %(most)d cases at once.", most=MOST))


def take(step: str, cases: Sequence[Case], *, actor: Actor, message: str | None = None) -> Outcome:
    """A refused case is skipped, with the reason, and holds up no other."""
    Policy(actor).require_moderator()
    check_size(cases)
    (parsers.required_remark if step == "moderate" else parsers.remark)("message", message)
    outcome = Outcome()
    with operation():
        for case in cases:
            try:
                submission = STEPS[step](
                    case.id, actor=actor, message=message, version=case.version
                )
            except Refusal as refusal:
                outcome.skipped.append((case, str(refusal)))
            else:
                outcome.done.append(case)
                if remark := _remark_on(submission):
                    outcome.remarks.append((case, remark))
    return outcome


def _remark_on(submission: Submission) -> str | None:
    if submission.reward_cut is RewardCut.UNDONE:
        return str(RewardCut.UNDONE.label)
    if submission.published and submission.status is State.DENIED:
        return restoring.outcome(submission).remark
    return None
