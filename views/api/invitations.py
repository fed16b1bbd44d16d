"""Invitations, and asking for extensions."""

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import search
from portal.invitations import (
    actions,
    create,
    extensions,
    listing,
    notifications,
    overview,
    permissions,
    roles,
)
from portal.invitations.resources import Resource
from portal.models import Group, Level, LogEntry, ManagerRight, Membership, Role, preload
from portal.models.invitations import Cause, Invitation, InvitationStatus, InvitationType
from portal.views.api.lists import Search, list_of, newest_first, paginate
from portal.views.api.schemas import (
    Body,
    LevelName,
    LevelOut,
    Name,
    RowOut,
    Text,
    Time,
    Values,
    columns_of,
)
from portal.views.web import identity

blueprint = APIBlueprint("api_invitations", __name__, tag="Invitations")

PEOPLE = (Invitation.created_by, Invitation.modified_by, Invitation.approved_by)
REFERENCES = (Invitation.user, Invitation.group, Invitation.target_group, Invitation.role, *PEOPLE)


class ResourceIn(Body):
    target: Text | None = None
    key: Text | int | None = None
    target_group: Text | None = Field(None, description="In place of a target: a group's name.")

    def resource(self) -> Resource:
        return Resource.named(self.target, self.key, self.target_group)


class OfferIn(ResourceIn):
    type: InvitationType
    role: Text | None = Field(
        None, description="In place of a target: a portal role's name. For administrators."
    )
    level: LevelName | None = None
    duration: str | None = Field(None, description="Such as `30d`, from when the right begins.")
    valid_from: str | None = None
    valid_to: str | None = Field(None, description="An ISO time, or a day that it lasts through.")
    message: str | None = Field(None, description="For the invitee.")
    note: str | None = Field(None, description="For the approver.")

    def resource(self) -> Resource:
        if parsers.is_blank(self.role):
            return super().resource()
        role = roles.named(self.role, policy=identity.policy())
        if not all(map(parsers.is_blank, (self.target, self.key, self.target_group))):
            raise Invalid.at({"role": _("Name either a role, or a target or a group.")})
        return Resource(role=role)

    def offer(self) -> create.Offer:
        level = Level[self.level.upper()] if self.level else None
        more = self.model_dump(include={"duration", "valid_from", "valid_to", "message", "note"})
        return create.Offer(self.type, self.resource(), level, **more)


class InvitationIn(OfferIn):
    user: str | None = None
    email: str | None = None
    group: str | None = None


class BulkInvitationIn(OfferIn):
    people: str | list[str] = Field(description="Usernames and addresses, also as pasted text.")


class ReasonIn(Body):
    message: str | None = Field(None, description="For everybody who can see the invitation.")


class ApprovalIn(ReasonIn):
    duration: str | None = Field(None, description="A shorter one than was asked for.")


class ResourceOut(BaseModel):
    target: str | None
    key: str | None
    target_group: Name | None


class InvitationStepOut(BaseModel):
    when: Time
    who: Name | None
    what: str
    message: str | None = Field(description="What came with an approval, acceptance or retry.")


class InvitationOut(ResourceOut):
    id: int
    type: InvitationType
    status: InvitationStatus
    workflow: str
    user: Name | None
    email: str | None
    group: Name | None
    role: Name | None = None
    level: LevelOut | None
    duration: str | None
    valid_from: Time | None
    valid_to: Time | None
    message: str | None
    note: str | None
    answer: str | None = Field(description="The reason for rejecting, declining or cancelling.")
    cause: Cause | None
    error: str | None = Field(description="The cause in words.")
    mail_notice: str | None = Field(None, description="What to do, if no mail server is set up.")
    right: int | None = Field(description="The right that it led to.")
    membership: int | None
    created_by: Name | None
    created_at: Time
    modified_by: Name | None
    modified_at: Time
    approved_by: Name | None
    approved_at: Time | None
    expires_at: Time
    history: list[InvitationStepOut]
    remaining: list[str] | None = Field(
        None, description="After an uninvite, from where access remains. Not in lists."
    )
    steps: list[str] | None = Field(None, description="What the caller may do now. Not in lists.")


class FailureOut(RowOut):
    who: str
    cause: Cause
    error: str


class BulkInvitationOut(BaseModel):
    invitations: list[InvitationOut]
    failures: list[FailureOut]


class QueueOut(ResourceOut):
    role: Name | None = None
    status: InvitationStatus
    count: int
    since: Time
    waits_for: list[Name]


class OverviewOut(BaseModel):
    counts: dict[InvitationStatus, int]
    since: Time | None
    queues: list[QueueOut]


class InvitationQuery(Search):
    status: InvitationStatus | None = None
    type: InvitationType | None = None
    user: str | None = Field(None, description="As the inviter or the invitee.")
    target: Text | None = None
    key: Text | None = None
    target_group: Text | None = None
    role: Text | None = None
    waiting: bool = Field(False, description="Only those that wait for the caller.")


def _history_entry(entry: LogEntry) -> Values:
    what, message = entry.event.name.lower(), (entry.details or {}).get("comment")
    return {"when": entry.time, "who": entry.user, "what": what, "message": message}


def _invitations(rows: list[Invitation]) -> list[Values]:
    preload(rows, *REFERENCES)
    policy = identity.policy()
    histories = listing.histories(policy, rows)
    return [
        {
            **dict.fromkeys(InvitationOut.model_fields),
            **columns_of(row, *REFERENCES),
            "status": row.current_status,
            "user": row.user if listing.may_see_invitee(policy, row) else None,
            "modified_by": listing.modified_by(policy, row),
            "note": listing.note(policy, row),
            "cause": listing.cause(policy, row),
            "error": listing.error(policy, row),
            "mail_notice": notifications.mail_notice(row),
            "membership" if row.target_group_id else "right": row.outcome_id,
            "history": [_history_entry(entry) for entry in histories[row.id]],
        }
        for row in rows
    ]


def _details(row: Invitation) -> Values:
    policy = identity.policy()
    remaining, steps = actions.remaining_access(policy, row), permissions.steps(policy, row)
    return _invitations([row])[0] | {"remaining": remaining, "steps": steps}


@blueprint.get("/invitations")
@blueprint.input(InvitationQuery, location="query", arg_name="args")
@blueprint.output(list_of(InvitationOut))
def list_invitations(args: InvitationQuery) -> Values:
    """List invitations, newest first"""
    query = permissions.visible(identity.policy()).where(search.matching(listing.SEARCHED, args.q))
    for name in ("type", "target", "key"):
        if value := getattr(args, name):
            query = query.where(getattr(Invitation, name) == value)
    if args.target_group:
        named = Group.select().where(Group.name == args.target_group)
        query = query.where(Invitation.target_group << named)
    if args.role:
        query = query.where(Invitation.role << Role.select().where(Role.name == args.role))
    if args.status:
        query = query.where(listing.with_status(args.status))
    if args.user:
        query = query.where(listing.involving(args.user))
    if args.waiting:
        query = query.where(permissions.waits_for(identity.policy()))
    return paginate(query, newest_first(Invitation), args, serialize_all=_invitations)


@blueprint.post("/invitations")
@blueprint.input(InvitationIn, arg_name="body")
@blueprint.output(InvitationOut, 201)
def create_invitation(body: InvitationIn) -> Values:
    """Ask for access, invite, uninvite or change a level"""
    who = body.model_dump(include={"user", "email", "group"})
    return _details(create.create(body.offer(), actor=identity.actor(), **who))


@blueprint.post("/invitations/bulk")
@blueprint.input(BulkInvitationIn, arg_name="body")
@blueprint.output(BulkInvitationOut)
def create_invitations(body: BulkInvitationIn) -> Values:
    """Do the same for many people, naming each failure"""
    pasted = body.people if isinstance(body.people, str) else "\n".join(body.people)
    results = create.create_many(body.offer(), pasted, actor=identity.actor())
    return {
        "invitations": _invitations([result.invitation for result in results if result.invitation]),
        "failures": [result for result in results if result.cause],
    }


@blueprint.get("/invitations/overview")
@blueprint.output(OverviewOut)
def get_invitation_overview() -> Values:
    """Count what is open, for how long, and on whom it waits"""
    found = overview.outstanding(identity.policy())
    queues = [
        queue.resource.columns
        | {"status": queue.status, "count": queue.count, "since": queue.since}
        | {"role": queue.resource.role, "waits_for": queue.people}
        for queue in found.queues
    ]
    return {"counts": found.counts, "since": found.since, "queues": queues}


@blueprint.get("/invitations/<int:id>")
@blueprint.output(InvitationOut)
def get_invitation(id: int) -> Values:
    """Get an invitation"""
    return _details(permissions.load(identity.policy(), id))


def _add_action_route(name: str, body_type: type[Body], summary: str) -> None:
    def run_action(id: int, body: Body) -> Values:
        return _details(getattr(actions, name)(id, actor=identity.actor(), **body.given()))

    run_action.__name__, run_action.__doc__ = f"{name}_invitation", summary
    view = blueprint.input(body_type, arg_name="body")(blueprint.output(InvitationOut)(run_action))
    blueprint.post(f"/invitations/<int:id>/{name}")(view)


_add_action_route("approve", ApprovalIn, "Approve an invitation")
_add_action_route("reject", ReasonIn, "Reject an invitation")
_add_action_route("accept", ReasonIn, "Accept an invitation")
_add_action_route("decline", ReasonIn, "Decline an invitation")
_add_action_route("cancel", ReasonIn, "Cancel an invitation")
_add_action_route("retry", ApprovalIn, "Try a failed invitation again")


@blueprint.post("/rights/<int:id>/extend")
@blueprint.output(InvitationOut, 201)
def extend_right(id: int) -> Values:
    """Ask for an extension of a right"""
    return _details(extensions.extend(ManagerRight, id, actor=identity.actor()))


@blueprint.post("/memberships/<int:id>/extend")
@blueprint.output(InvitationOut, 201)
def extend_membership(id: int) -> Values:
    """Ask for an extension of a membership"""
    return _details(extensions.extend(Membership, id, actor=identity.actor()))
