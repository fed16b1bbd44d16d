"""What people say about a submission: reviews and messages."""

from typing import Literal

from apiflask import APIBlueprint
from pydantic import BaseModel, Field, StrictInt

from portal.models import Message, MessageType, Review, field_values
from portal.moderation import earlier_versions, messages, permissions, reviews, threads
from portal.policy import scopes
from portal.views.api import submissions
from portal.views.api.lists import Paging, list_of, newest_first, paginate
from portal.views.api.schemas import Body, Name, RowOut, Time, Values, Version
from portal.views.web import identity

blueprint = APIBlueprint("api_threads", __name__, tag="Reviews and messages")


class ReviewIn(Body):
    score: StrictInt = Field(ge=1, le=10)
    comment: str | None = None
    version: Version = None


class ReviewOut(RowOut):
    id: int
    reviewer: Name
    score: int
    comment: str | None
    time: Time


class TextIn(Body):
    text: str


class MessageIn(TextIn):
    type: Literal["dialog", "note"] = "dialog"
    version: Version = None


class MessageOut(BaseModel):
    id: int
    type: MessageType
    author: Name | None
    text: str
    values: Values | None = Field(description="Those of an earlier version, which `text` words.")
    time: Time
    edited_at: Time | None


def _messages(rows: list[Message]) -> list[Values]:
    earlier = earlier_versions.format_versions(identity.policy(), rows)
    return [
        {**field_values(row), "author": row.author, "values": None}
        | (earlier[row.id]._asdict() if row.id in earlier else {})
        for row in rows
    ]


def _message(message: Message) -> Values:
    return _messages([message])[0]


@blueprint.get("/submissions/<int:id>/reviews")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(ReviewOut))
def list_reviews(id: int, args: Paging) -> Values:
    """List the reviews of the present version; others' show once the caller has scored"""
    policy = identity.policy()
    query = scopes.reviews(policy).where(Review.entry == permissions.load(policy, id).entry_id)
    return paginate(query, newest_first(Review), args, Review.reviewer)


@blueprint.post("/submissions/<int:id>/reviews")
@blueprint.input(ReviewIn, arg_name="body")
@blueprint.output(submissions.SubmissionOut, 201)
def review_submission(id: int, body: ReviewIn) -> Values:
    """Give or change one's score; answers with the submission, which it may have settled"""
    return submissions.serialize(reviews.score(id, actor=identity.actor(), **body.given()))


@blueprint.get("/submissions/<int:id>/messages")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(MessageOut))
def list_messages(id: int, args: Paging) -> Values:
    """List a thread, newest first, and mark it as read"""
    policy = identity.policy()
    submission = permissions.load(policy, id)
    query = messages.thread(policy, submission)
    page = paginate(query, messages.NEWEST_FIRST, args, Message.author, serialize_all=_messages)
    messages.mark_read(policy, submission)
    return page


@blueprint.post("/submissions/<int:id>/messages")
@blueprint.input(MessageIn, arg_name="body")
@blueprint.output(MessageOut, 201)
def write_message(id: int, body: MessageIn) -> Values:
    """Write in a thread"""
    note = body.type == "note"
    return _message(
        threads.write(id, body.text, actor=identity.actor(), note=note, version=body.version)
    )


@blueprint.patch("/messages/<int:id>")
@blueprint.input(TextIn, arg_name="body")
@blueprint.output(MessageOut)
def edit_message(id: int, body: TextIn) -> Values:
    """Edit one's own message, if it is the newest"""
    return _message(threads.edit(id, body.text, actor=identity.actor()))


@blueprint.delete("/messages/<int:id>")
@blueprint.output(MessageOut)
def remove_message(id: int) -> Values:
    """Remove a message"""
    return _message(threads.remove(id, actor=identity.actor()))
