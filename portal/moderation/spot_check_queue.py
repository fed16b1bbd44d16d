"""The spot checks that wait for a moderator, and passing one."""

from __future__ import annotations

from peewee import Case, ModelSelect

from portal.audit import log
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.models import Audience, Level, State, Submission
from portal.models.trust import Settlement, TrustEvent
from portal.moderation import permissions, queue
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.trust import consensus, reliability, spot_checks


def waiting_for(policy: Policy) -> ModelSelect[Submission]:
    drawn = Settlement.select(Settlement.submission).where(spot_checks.IS_OPEN)
    # Inside CASE, or SQLite would walk every submission of the moderator's targets.
    moderated = Case(None, [(scopes.on_submission(policy, Level.MODERATOR), 1)], 0) == 1
    return Submission.select().where(
        Submission.id << drawn, moderated, queue.no_conflict_of_interest(policy)
    )


def uphold(submission_id: int, *, actor: Actor) -> Submission:
    """Agree with the reviews. To disagree is to revert or to reopen."""
    with writing(actor) as policy:
        submission = permissions.load_to_decide(policy, submission_id)
        if not spot_checks.is_open(submission):
            raise Conflict(_("No spot check is waiting on this submission."))
        spot_checks.close(submission, upheld=True, by=policy.user_id)
        good = submission.status is State.CONFIRMED
        reliability.record_verdict(
            submission, good, consensus.MODERATOR_STRENGTH, decided_by=policy.user_id
        )
        log.submission_event(
            TrustEvent.SPOT_CHECKED, submission, actor=actor, audience=Audience.MODERATORS
        )
        return submission
