"""Why somebody may or may not, who may, and access reviews."""

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.access import explain, questions
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.paging import By
from portal.invitations import access_reviews, permissions
from portal.models import User
from portal.models.invitations import AccessReview, AccessReviewItem
from portal.policy import scopes
from portal.views.api.invitations import ResourceIn, ResourceOut
from portal.views.api.lists import Paging, list_of, newest_first, paginate
from portal.views.api.schemas import Body, Id, LevelOut, Name, RowOut, Time, Values, columns_of
from portal.views.web import identity

blueprint = APIBlueprint("api_access", __name__, tag="Rights")


class QuestionIn(BaseModel):
    action: str = Field(description="An action, or `view`, `review`, `decide` or `grant`.")
    target: str
    key: str | None = None
    at: str | None = Field(None, description="An ISO date or time. Default: now.")

    def question(self) -> questions.Question:
        return questions.parse(identity.policy(), self.action, self.target, self.key, self.at)


class WhyQuery(QuestionIn):
    user: str | None = Field(None, description="Default: the caller.")


class WhoQuery(QuestionIn, Paging):
    pass


class ReasonOut(RowOut):
    kind: explain.ReasonKind
    text: str
    counts: bool = Field(description="Whether this alone is enough.")
    right: int | None
    invitation: int | None


class ExplanationOut(RowOut):
    allowed: bool
    verdict: str
    at: Time
    needed: LevelOut | None
    held: LevelOut | None
    reasons: list[ReasonOut]


class HolderOut(BaseModel):
    user: str
    through: list[str]


class AccessReviewOut(ResourceOut):
    id: int
    created_by: Name | None
    created_at: Time
    closed_at: Time | None


class AccessReviewItemOut(BaseModel):
    id: int
    right: int | None
    membership: int | None
    user: Name | None
    group: Name | None
    key: str | None
    level: LevelOut | None
    valid_to: Time | None
    last_activity: Time | None
    kept: bool | None
    decided_by: Name | None


class DecisionsIn(Body):
    keep: list[Id] = Field([], max_length=1000, description="The ids of items.")
    end: list[Id] = Field([], max_length=1000)


def _review(review: AccessReview) -> Values:
    return columns_of(review, AccessReview.created_by, AccessReview.target_group)


def _item(item: AccessReviewItem) -> Values:
    holding = item.holding
    return {
        **columns_of(item, AccessReviewItem.decided_by),
        "user": holding.user,
        "group": holding.group,
        "key": getattr(holding, "key", None),
        "level": getattr(holding, "level", None),
        "valid_to": holding.valid_to,
    }


@blueprint.get("/why")
@blueprint.input(WhyQuery, location="query", arg_name="args")
@blueprint.output(ExplanationOut)
def explain_access(args: WhyQuery) -> explain.Explanation:
    """Explain whether somebody may do something"""
    policy, question = identity.policy(), args.question()
    user = explain.user_asked_about(policy, question, args.user)
    return explain.explain(user, question, asker=policy)


@blueprint.get("/who")
@blueprint.input(WhoQuery, location="query", arg_name="args")
@blueprint.output(list_of(HolderOut))
def list_holders(args: WhoQuery) -> Values:
    """List who may do something"""
    question = args.question()
    query = questions.who_may(identity.policy(), question)
    page = paginate(query, [By(User.username_folded)], args)
    through = questions.sources(question, page["items"])
    items = [{"user": user.username, "through": through[user.id]} for user in page["items"]]
    return page | {"items": items}


@blueprint.get("/access-reviews")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(AccessReviewOut))
def list_access_reviews(args: Paging) -> Values:
    """List access reviews, newest first"""
    references = (AccessReview.target_group, AccessReview.created_by)
    query = permissions.visible_reviews(identity.policy())
    return paginate(query, newest_first(AccessReview), args, *references, serialize=_review)


@blueprint.post("/access-reviews")
@blueprint.input(ResourceIn, arg_name="body")
@blueprint.output(AccessReviewOut, 201)
def start_access_review(body: ResourceIn) -> Values:
    """Start an access review"""
    return _review(access_reviews.start(body.resource(), actor=identity.actor()))


@blueprint.get("/access-reviews/<int:id>")
@blueprint.output(AccessReviewOut)
def get_access_review(id: int) -> Values:
    """Get an access review"""
    return _review(scopes.one(permissions.visible_reviews(identity.policy()), id))


@blueprint.get("/access-reviews/<int:id>/items")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(AccessReviewItemOut))
def list_access_review_items(id: int, args: Paging) -> Values:
    """List what an access review is about"""
    review = scopes.one(permissions.visible_reviews(identity.policy()), id)
    page = paginate(access_reviews.items(review), [By(AccessReviewItem.id)], args)
    activity = access_reviews.last_activity(page["items"])
    items = [_item(item) | {"last_activity": activity[item.id]} for item in page["items"]]
    return page | {"items": items}


@blueprint.post("/access-reviews/<int:id>/decide")
@blueprint.input(DecisionsIn, arg_name="body")
@blueprint.output(AccessReviewOut)
def decide_access_review_items(id: int, body: DecisionsIn) -> Values:
    """Keep or end items of an access review"""
    if set(body.keep) & set(body.end):
        raise Invalid.at({"end": _("An item is either kept or ended.")})
    kept = dict.fromkeys(body.keep, True) | dict.fromkeys(body.end, False)
    return _review(access_reviews.decide(id, kept, actor=identity.actor()))
