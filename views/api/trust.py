"""Trust, the weight of reviews, spot checks and flags."""

from typing import Any

from apiflask import APIBlueprint
from pydantic import BaseModel, Field, StrictInt

from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.db import search
from portal.db.paging import By
from portal.models import Review, Submission, User, field_values, preload
from portal.models.trust import Flag, FlagKind
from portal.moderation import permissions, spot_check_queue
from portal.policy import scopes
from portal.trust import flags, reliability, scores, spot_checks
from portal.views.api import submissions
from portal.views.api.lists import Paging, list_of, newest_first, paginate, single_page
from portal.views.api.schemas import Body, Name, RowOut, Time, Values
from portal.views.api.submissions import SubmissionOut
from portal.views.web import identity

blueprint = APIBlueprint("api_trust", __name__, tag="Trust")


class ShareOut(BaseModel):
    validated: int
    decided: int
    trust: int


class TargetTrustOut(ShareOut):
    target: str
    threshold: int | None = Field(description="Null where nobody publishes first.")
    publishes_first: bool


class TrustOut(ShareOut):
    confirmations: int = Field(description="By a moderator, since the last denial or revert.")
    confirmations_needed: int
    targets: list[TargetTrustOut]


class ThresholdIn(Body):
    threshold: StrictInt | None = Field(description="0 to 100. Null turns publishing first off.")


class ThresholdOut(BaseModel):
    target: str
    threshold: int | None


class WeightOut(BaseModel):
    reviewer: str
    score: int
    weight: float


class EvidenceOut(BaseModel):
    reviews: list[WeightOut]
    total: float
    lead: int


class ErrorRateOut(RowOut):
    settled: int
    waiting: int
    checked: int
    wrongly_confirmed: int
    wrongly_denied: int
    share: float | None
    bounds: list[float] = Field(description="The 95% interval of the share.")


class FlagQuery(Paging):
    open: bool | None = None


class ClearIn(Body):
    message: str


class FlagOut(BaseModel):
    id: int
    kind: FlagKind
    target: str
    members: list[str]
    evidence: list[Values]
    raised_at: Time
    cleared_at: Time | None
    cleared_by: Name | None
    reason: str | None


def _share(share: scores.Share) -> Values:
    return {**vars(share), "trust": share.trust}


def _flags(rows: list[Flag]) -> list[Values]:
    preload(rows, Flag.cleared_by)
    members = flags.members_of(rows)

    def serialize(flag: Flag) -> Values:
        names = {user.id: user.username for user in members[flag.id]}
        evidence = [e | {"user": names[e["user"]]} if "user" in e else e for e in flag.evidence]
        named = {"members": list(names.values()), "cleared_by": flag.cleared_by}
        return {**field_values(flag), **named, "evidence": evidence}

    return [serialize(flag) for flag in rows]


@blueprint.get("/users/<name>/trust")
@blueprint.output(TrustOut)
def get_trust(name: str) -> Values:
    """Get the reckoning of a person's trust"""
    policy = identity.policy()
    if not (user := scopes.users(policy).where(search.named(User.id, name)).get_or_none()):
        raise scopes.not_found()
    found = scores.summary_for(user.id)
    return _share(found.overall) | {
        "confirmations": found.vouched,
        "confirmations_needed": scores.Trust.current().confirmations_needed,
        "targets": [
            row._asdict() | _share(row.share) for row in scores.trust_by_target(policy, user, found)
        ],
    }


@blueprint.get("/thresholds")
@blueprint.output(list_of(ThresholdOut))
def list_thresholds() -> Values:
    """List each target's threshold for publishing first"""
    identity.policy().require_admin()
    chosen = scores.thresholds().items()
    return single_page({"target": name, "threshold": trust} for name, trust in chosen)


@blueprint.patch("/thresholds/<target>")
@blueprint.input(ThresholdIn, arg_name="body")
@blueprint.output(ThresholdOut)
def set_threshold(target: str, body: ThresholdIn) -> Values:
    """Set a target's threshold"""
    scores.set_threshold(target, body.threshold, actor=identity.actor())
    return {"target": target, "threshold": body.threshold}


@blueprint.get("/submissions/<int:id>/evidence")
@blueprint.output(EvidenceOut)
def get_evidence(id: int) -> Values:
    """Get what each review weighs, for those who may see the scores"""
    policy = identity.policy()
    submission = permissions.load(policy, id)
    evidence = reliability.evidence_on(submission)
    seen = list(scopes.reviews(policy).where(Review.entry == submission.entry_id))
    if evidence.count and not seen:
        raise NotAllowed(_("You will see the scores once you have given yours."))
    preload(seen, Review.reviewer)
    weights = [
        {
            "reviewer": review.reviewer.username,
            "score": review.score,
            "weight": evidence.weights.get(review.reviewer_id, 0),
        }
        for review in sorted(seen, key=lambda review: review.id)
    ]
    return {"reviews": weights, "total": evidence.total, "lead": evidence.lead}


@blueprint.get("/spot-checks")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(SubmissionOut))
def list_spot_checks(args: Paging) -> Values:
    """List the settled submissions that wait for the caller to check them, oldest first"""
    query = spot_check_queue.waiting_for(identity.policy())
    return paginate(query, [By(Submission.id)], args, serialize_all=submissions.serialize_all)


@blueprint.post("/submissions/<int:id>/uphold")
@blueprint.output(SubmissionOut)
def uphold_submission(id: int) -> Values:
    """Pass a spot check; to fail it, revert or reopen the submission"""
    return submissions.serialize(spot_check_queue.uphold(id, actor=identity.actor()))


@blueprint.get("/spot-checks/error-rate")
@blueprint.output(ErrorRateOut)
def get_error_rate() -> spot_checks.ErrorRate:
    """Get how often the reviews' verdicts were found wrong"""
    return spot_checks.error_rate(identity.policy())


@blueprint.get("/flags")
@blueprint.input(FlagQuery, location="query", arg_name="args")
@blueprint.output(list_of(FlagOut))
def list_flags(args: FlagQuery) -> Values:
    """List flagged patterns, newest first"""
    query: Any = flags.visible(identity.policy())
    if args.open is not None:
        query = query.where(Flag.cleared_at.is_null(args.open))
    return paginate(query, newest_first(Flag), args, serialize_all=_flags)


@blueprint.post("/flags/scan")
@blueprint.output(list_of(FlagOut))
def scan_for_flags() -> Values:
    """Look for patterns now; answers with the new flags"""
    new = [flag.id for flag in flags.scan(actor=identity.actor())]
    seen = flags.visible(identity.policy()).where(Flag.id << new)
    return single_page(_flags(list(seen)))


@blueprint.post("/flags/<int:id>/clear")
@blueprint.input(ClearIn, arg_name="body")
@blueprint.output(FlagOut)
def clear_flag(id: int, body: ClearIn) -> Values:
    """Clear a flag, with a reason"""
    return _flags([flags.clear(id, actor=identity.actor(), message=body.message)])[0]
