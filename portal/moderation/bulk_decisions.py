"""Deciding many submissions: each in its own transaction, under one operation id."""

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

MAX_SIZE = 5000

STEPS: dict[str, Callable[..., Submission]] = {
    "confirm": decisions.confirm,
    "deny": decisions.deny,
    "moderate": exams.moderate,
}


class SubmissionRef(NamedTuple):
    """A submission at the version that the moderator saw in the list."""

    id: int
    version: int | None


@dataclass
class BulkResult:
    """`remarks` are about those in `done` that did not end as usual."""

    done: list[SubmissionRef] = field(default_factory=list)
    skipped: list[tuple[SubmissionRef, str]] = field(default_factory=list)
    remarks: list[tuple[SubmissionRef, str]] = field(default_factory=list)


def check_size(refs: Sequence[SubmissionRef]) -> None:
    if not refs:
        raise Invalid(_("Select at least one case."))
    if len(refs) > MAX_SIZE:
        raise Invalid(_("Select at most %(most)d cases at once.", most=MAX_SIZE))


def decide_many(
    step: str, refs: Sequence[SubmissionRef], *, actor: Actor, message: str | None = None
) -> BulkResult:
    """A refused submission is skipped, with the reason, and does not stop the others."""
    Policy(actor).require_moderator()
    check_size(refs)
    (parsers.required_remark if step == "moderate" else parsers.remark)("message", message)
    result = BulkResult()
    with operation():
        for ref in refs:
            try:
                submission = STEPS[step](ref.id, actor=actor, message=message, version=ref.version)
            except Refusal as refusal:
                result.skipped.append((ref, str(refusal)))
            else:
                result.done.append(ref)
                if remark := _remark_on(submission):
                    result.remarks.append((ref, remark))
    return result


def _remark_on(submission: Submission) -> str | None:
    if submission.reward_cut is RewardCut.UNDONE:
        return str(RewardCut.UNDONE.label)
    if submission.published and submission.status is State.DENIED:
        return restoring.logged_plan(submission).remark
    return None
