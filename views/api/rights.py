"""Manager rights."""

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.access import groups, rights, timeline
from portal.db import search
from portal.models import Group, Level, ManagerRight
from portal.policy import scopes
from portal.policy.policy import in_force
from portal.views.api.lists import Paging, Period, list_of, newest_first, paginate
from portal.views.api.schemas import Body, LevelName, LevelOut, Name, Text, Time, Values, columns_of
from portal.views.web import identity

blueprint = APIBlueprint("api_rights", __name__, tag="Rights")

NAMED = (ManagerRight.user, ManagerRight.group, ManagerRight.granted_by, ManagerRight.revoked_by)


class RightIn(Body):
    user: str | None = None
    group: Text | None = None
    target: str
    key: str | int | None = None
    action: str | None = None
    level: LevelName
    valid_from: str | None = Field(None, description="An ISO date or time. Default: now.")
    valid_to: str | None = Field(
        None, description="An ISO time, a day that it lasts through, or a length such as `30d`."
    )
    reason: str | None = None


class RevocationIn(Body):
    also: list[int] = Field([], description="Rights to end with it; see `granted` of the right.")


class RightOut(BaseModel):
    id: int
    user: Name | None
    group: Name | None
    target: str
    key: str | None
    action: str | None
    level: LevelOut
    trust: int
    valid_from: Time
    valid_to: Time | None
    granted_by: Name | None
    granted_at: Time
    reason: str | None
    revoked_by: Name | None
    revoked_at: Time | None = None


class RightDetailsOut(RightOut):
    granted: list[RightOut] = Field(
        description="The running rights that stem from it, through any number of hands."
    )


class RightQuery(Period, Paging):
    user: str | None = None
    group: Text | None = None
    target: Text | None = None
    key: Text | None = None
    level: LevelName | None = None
    in_force: bool = Field(False, description="Only those that count now.")


def _right(right: ManagerRight) -> Values:
    return columns_of(right, *NAMED)


@blueprint.get("/rights")
@blueprint.input(RightQuery, location="query", arg_name="args")
@blueprint.output(list_of(RightOut))
def list_rights(args: RightQuery) -> Values:
    """List rights, newest first; with a period, those that count at some time in it"""
    policy = identity.policy()
    query = scopes.rights(policy).where(timeline.held_between(ManagerRight, *args.ends()))
    if args.user:
        query = query.where(search.named(ManagerRight.user, args.user))
    if args.group:
        query = query.where(ManagerRight.group << Group.select().where(Group.name == args.group))
    if args.target:
        query = query.where(ManagerRight.target == args.target)
    if args.key:
        query = query.where(ManagerRight.key == args.key)
    if args.level:
        query = query.where(ManagerRight.level == Level[args.level.upper()])
    if args.in_force:
        query = query.where(in_force(policy.at))
    return paginate(query, newest_first(ManagerRight), args, *NAMED, serialize=_right)


@blueprint.post("/rights")
@blueprint.input(RightIn, arg_name="body")
@blueprint.output(RightOut, 201)
def grant_right(body: RightIn) -> Values:
    """Grant a right"""
    rights.require_granter(identity.policy())
    right = rights.grant(
        groups.holder_named(body.user, body.group),
        body.target,
        Level[body.level.upper()],
        actor=identity.actor(),
        key=None if body.key is None else str(body.key),
        **body.model_dump(include={"action", "valid_from", "valid_to", "reason"}),
    )
    return _right(right)


@blueprint.get("/rights/<int:id>")
@blueprint.output(RightDetailsOut)
def get_right(id: int) -> Values:
    """Get a right"""
    right = scopes.one(scopes.rights(identity.policy()), id)
    granted = rights.granted_under(identity.policy(), right)
    return _right(right) | {"granted": [_right(child) for child in granted]}


@blueprint.post("/rights/<int:id>/revoke")
@blueprint.input(RevocationIn, arg_name="body")
@blueprint.output(RightOut)
def revoke_right(id: int, body: RevocationIn) -> Values:
    """End a right now"""
    return _right(rights.revoke(id, actor=identity.actor(), also=body.also))
