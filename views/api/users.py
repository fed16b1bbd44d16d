"""The caller, and users."""

from decimal import Decimal

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal import search
from portal.access import visible
from portal.accounts import credentials, users
from portal.audit import log
from portal.models import User
from portal.paging import By
from portal.views import identity
from portal.views.api.shapes import Body, Search, Time, Values, list_of, listed
from portal.views.api.transport import holds_secret
from portal.views.pages.entry import password_url

blueprint = APIBlueprint("api_users", __name__, tag="Users")


class UserOut(BaseModel):
    """What the caller may not see of a user is null."""

    username: str
    first_name: str | None
    last_name: str | None
    alias: str | None
    trust_level: int
    email: str | None = None
    phone: str | None = None
    timezone: str | None = None
    role: str | None = None
    status: str | None = None
    open_fees: Decimal | None = None
    reward_points: int | None = None
    credit: Decimal | None = None
    trigger_frequency: int | None = None
    created_at: Time | None = None


class UserIn(Body):
    username: str | None = None
    email: str | None = None
    first_name: str | None = None
    last_name: str | None = None
    alias: str | None = None
    phone: str | None = None
    timezone: str | None = None
    role: str | None = Field(None, description="A role's name, such as `moderator`.")
    status: str | None = Field(None, description="A status's name, such as `deleted`.")
    open_fees: str | int | None = None
    trigger_frequency: int | None = None


class LinkOut(BaseModel):
    url: str


def shape(user: User) -> Values:
    return log.snapshot(user, users.readable_fields(identity.policy(), user))


def load(username: str) -> User:
    user = users.find(username)
    return visible.one(visible.users(identity.policy()), user and user.id)


@blueprint.get("/me")
@blueprint.output(UserOut)
def me() -> Values:
    """Who the token belongs to"""
    return shape(identity.actor())


@blueprint.get("/users")
@blueprint.input(Search, location="query", arg_name="asked")
@blueprint.output(list_of(UserOut))
def list_users(asked: Search) -> Values:
    """List users"""
    names = [getattr(User, name) for name in ("username", *users.NAMES)]
    query = visible.users(identity.policy()).where(search.matching(names, asked.q))
    return listed(query, [By(User.id)], asked, shape, User.role, User.status)


@blueprint.post("/users")
@blueprint.input(UserIn, arg_name="body")
@blueprint.output(UserOut, 201)
def add_user(body: UserIn) -> Values:
    """Add a user"""
    return shape(users.add(body.given(), actor=identity.actor()))


@blueprint.get("/users/<username>")
@blueprint.output(UserOut)
def get_user(username: str) -> Values:
    """Get a user"""
    return shape(load(username))


@blueprint.patch("/users/<username>")
@blueprint.input(UserIn, arg_name="body")
@blueprint.output(UserOut)
def change_user(username: str, body: UserIn) -> Values:
    """Change a user"""
    return shape(users.change(load(username).id, body.given(), actor=identity.actor()))


@blueprint.post("/users/<username>/password-link")
@blueprint.output(LinkOut, 201)
@holds_secret
def password_link(username: str) -> Values:
    """Make a link that sets a user's password"""
    secret = credentials.password_link(load(username).id, actor=identity.actor())
    return {"url": password_url(secret)}
