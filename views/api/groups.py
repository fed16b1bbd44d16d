"""Groups and their members."""

from apiflask import APIBlueprint
from pydantic import Field

from portal.access import groups, timeline
from portal.accounts import users
from portal.db import search
from portal.db.paging import By
from portal.models import Group, Membership
from portal.policy import scopes
from portal.policy.policy import in_period
from portal.views.api.lists import Paging, Period, list_of, newest_first, paginate
from portal.views.api.schemas import Body, Name, RowOut, Text, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_groups", __name__, tag="Groups")

PEOPLE = (Membership.user, Membership.granted_by, Membership.revoked_by)


class GroupIn(Body):
    name: str | None = None
    description: str | None = None
    reserved: bool = Field(False, description="Only administrators admit members.")


class GroupOut(RowOut):
    id: int
    name: str
    description: str | None
    builtin: bool
    reserved: bool


class MembershipIn(Body):
    group: str
    user: str
    valid_from: str | None = Field(None, description="An ISO date or time. Default: now.")
    valid_to: str | None = Field(
        None, description="An ISO time, a day that it lasts through, or a length such as `30d`."
    )


class MembershipOut(RowOut):
    id: int
    group: Name
    user: Name
    valid_from: Time
    valid_to: Time | None
    granted_by: Name | None
    granted_at: Time
    revoked_by: Name | None
    revoked_at: Time | None = None


class MembershipQuery(Period, Paging):
    group: Text | None = None
    user: str | None = None
    in_force: bool = Field(False, description="Only those that count now.")


@blueprint.get("/groups")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(GroupOut))
def list_groups(args: Paging) -> Values:
    """List groups"""
    return paginate(scopes.groups(identity.policy()), [By(Group.name)], args)


@blueprint.post("/groups")
@blueprint.input(GroupIn, arg_name="body")
@blueprint.output(GroupOut, 201)
def add_group(body: GroupIn) -> Group:
    """Add a group"""
    return groups.table.add(body.given(), actor=identity.actor())


@blueprint.get("/groups/<int:id>")
@blueprint.output(GroupOut)
def get_group(id: int) -> Group:
    """Get a group"""
    return scopes.one(scopes.groups(identity.policy()), id)


@blueprint.patch("/groups/<int:id>")
@blueprint.input(GroupIn, arg_name="body")
@blueprint.output(GroupOut)
def change_group(id: int, body: GroupIn) -> Group:
    """Change a group"""
    return groups.table.change(id, body.given(), actor=identity.actor())


@blueprint.delete("/groups/<int:id>")
@blueprint.output(GroupOut)
def remove_group(id: int) -> Group:
    """Delete a group that was never used"""
    return groups.table.remove(id, actor=identity.actor())


@blueprint.get("/memberships")
@blueprint.input(MembershipQuery, location="query", arg_name="args")
@blueprint.output(list_of(MembershipOut))
def list_memberships(args: MembershipQuery) -> Values:
    """List memberships, newest first; with a period, those that count at some time in it"""
    query = scopes.memberships(identity.policy()).where(
        timeline.held_between(Membership, *args.ends())
    )
    if args.group:
        query = query.where(Membership.group << Group.select().where(Group.name == args.group))
    if args.user:
        query = query.where(search.named(Membership.user, args.user))
    if args.in_force:
        query = query.where(in_period(Membership, identity.policy().at))
    return paginate(query, newest_first(Membership), args, Membership.group, *PEOPLE)


@blueprint.post("/memberships")
@blueprint.input(MembershipIn, arg_name="body")
@blueprint.output(MembershipOut, 201)
def add_membership(body: MembershipIn) -> Membership:
    """Add a member"""
    group = groups.named(body.group)
    groups.require_approver(identity.policy(), group)
    period = body.model_dump(include={"valid_from", "valid_to"})
    return groups.add(group, users.get_by_name(body.user), actor=identity.actor(), **period)


@blueprint.post("/memberships/<int:id>/end")
@blueprint.output(MembershipOut)
def end_membership(id: int) -> Membership:
    """End a membership now"""
    return groups.end(id, actor=identity.actor())
