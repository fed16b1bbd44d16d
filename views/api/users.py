"""The caller, and users."""

from decimal import Decimal

from apiflask import APIBlueprint
from flask import request
from pydantic import BaseModel, Field, field_validator

from portal.accounts import avatars, credentials, links, mfa, sessions, users
from portal.audit import log
from portal.db import search
from portal.db.paging import By
from portal.mentions.doubts import Doubt
from portal.models import User
from portal.policy import scopes
from portal.privacy import erasure
from portal.privacy.choices import Finding, Option
from portal.views.api.lists import Search, list_of, paginate, single_page
from portal.views.api.request_handling import holds_secret
from portal.views.api.schemas import Body, RowOut, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_users", __name__, tag="Users")

MOST_EXCERPTS = 20


class UserOut(BaseModel):
    """What the caller may not see of a user is null."""

    username: str
    first_name: str | None
    last_name: str | None
    alias: str | None
    trust_level: int
    has_avatar: bool
    email: str | None = None
    phone: str | None = None
    language: str | None = None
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
    language: str | None = Field(None, description="Such as `de`; empty follows the browser.")
    timezone: str | None = None
    role: str | None = Field(None, description="A role's name, such as `moderator`.")
    status: str | None = Field(None, description="A status's name, such as `deleted`.")
    open_fees: str | int | None = None
    trigger_frequency: int | None = None


class LinkOut(BaseModel):
    url: str


class CurrentPasswordIn(Body):
    present: str = Field(description="The caller's present password.")


class MentionsQuery(BaseModel):
    word: list[str] = Field([], description="A further word to look for, such as a nickname.")

    @field_validator("word", mode="before")
    @classmethod
    def _all_values(cls, _first: object) -> list[str]:
        """APIFlask hands over only the first value of a repeated parameter."""
        return request.args.getlist("word")


class ErasureIn(CurrentPasswordIn):
    words: list[str] | None = Field(
        None,
        description="What to blank in every place without a doubt, instead of the suggested terms.",
    )
    more_words: list[str] = Field([], description="The further words that `/mentions` was given.")
    places: list[str] | None = Field(
        None, description="The `id`s of places from `/mentions`. By default, the suggested ones."
    )
    keep: list[str] = Field([], description="The `id`s of places to leave as they are.")
    removals: list[str] | None = Field(
        None, description="The `id`s of removals from `/mentions`. By default, the suggested ones."
    )


class ErasureOut(BaseModel):
    username: str
    removed: list[str]
    mentions_remain_in: list[str]


class RemovalOut(RowOut):
    """Something that must go whole, or change its key, to be rid of a term."""

    id: str
    text: str
    is_suggested: bool


class MentionPlaceOut(BaseModel):
    """A place that can be chosen by itself. The suggested terms of one place share an `id`."""

    id: str = Field(description="Changes when the words around the terms do.")
    table: str
    title: str
    excerpts: list[str]
    is_suggested: bool
    doubt: str | None = Field(
        description=f"Why it may not mean the user: {', '.join(f'`{d}`' for d in Doubt)}."
    )
    removal: RemovalOut | None = Field(description="What choosing it does, instead of blanking.")


class FindingOut(BaseModel):
    """How often a term stands outside what is by or about the user."""

    text: str
    is_suggested: bool
    places: int
    examples: list[str]
    stays_in: list[str]
    removals: list[RemovalOut]
    found_in: list[MentionPlaceOut]


def serialize_user(user: User) -> Values:
    shown = log.snapshot(user, users.readable_fields(identity.policy(), user))
    return {**shown, "has_avatar": user.avatar_key is not None}


def _finding(finding: Finding) -> Values:
    plain = ("text", "is_suggested", "places", "examples", "stays_in", "removals")
    found_in = list(map(_place, finding.options))
    return {name: getattr(finding, name) for name in plain} | {"found_in": found_in}


def _place(option: Option) -> Values:
    return {
        "id": option.id,
        "table": option.place.table,
        "title": option.place.title,
        "excerpts": list(map(str, option.excerpts[:MOST_EXCERPTS])),
        "is_suggested": option.is_suggested,
        "doubt": option.doubt and option.doubt.value,
        "removal": option.place.removal,
    }


def _load(username: str) -> User:
    user = users.find(username)
    return scopes.one(scopes.users(identity.policy()), user and user.id)


@blueprint.get("/me")
@blueprint.output(UserOut)
def get_own_user() -> Values:
    """Who the token belongs to"""
    return serialize_user(identity.actor())


@blueprint.get("/users")
@blueprint.input(Search, location="query", arg_name="args")
@blueprint.output(list_of(UserOut))
def list_users(args: Search) -> Values:
    """List users"""
    names = [getattr(User, name) for name in ("username", *users.NAMES)]
    query = scopes.users(identity.policy()).where(search.matching(names, args.q))
    return paginate(query, [By(User.id)], args, User.role, User.status, serialize=serialize_user)


@blueprint.post("/users")
@blueprint.input(UserIn, arg_name="body")
@blueprint.output(UserOut, 201)
def add_user(body: UserIn) -> Values:
    """Add a user"""
    return serialize_user(users.add(body.given(), actor=identity.actor()))


@blueprint.get("/users/<username>")
@blueprint.output(UserOut)
def get_user(username: str) -> Values:
    """Get a user"""
    return serialize_user(_load(username))


@blueprint.patch("/users/<username>")
@blueprint.input(UserIn, arg_name="body")
@blueprint.output(UserOut)
def change_user(username: str, body: UserIn) -> Values:
    """Change a user"""
    return serialize_user(users.change(_load(username).id, body.given(), actor=identity.actor()))


@blueprint.post("/users/<username>/password-link")
@blueprint.output(LinkOut, 201)
@holds_secret
def create_password_link(username: str) -> Values:
    """Make a link that sets a user's password"""
    secret = credentials.password_link(_load(username).id, actor=identity.actor())
    return {"url": links.password_url(secret)}


@blueprint.post("/users/<username>/sign-out")
@blueprint.output(UserOut)
def sign_user_out(username: str) -> Values:
    """Sign a user out of every browser"""
    sessions.end_everywhere(_load(username).id, actor=identity.actor())
    return serialize_user(_load(username))


@blueprint.post("/users/<username>/clear-second-factor")
@blueprint.input(CurrentPasswordIn, arg_name="body")
@blueprint.output(UserOut)
@holds_secret
def clear_second_factor(username: str, body: CurrentPasswordIn) -> Values:
    """Remove the second factor of a user who has lost it"""
    user = _load(username)
    mfa.clear(user.id, body.present, actor=identity.actor())
    return serialize_user(user)


@blueprint.delete("/users/<username>/avatar")
@blueprint.output(UserOut)
def remove_picture(username: str) -> Values:
    """Remove a user's picture"""
    avatars.remove(_load(username).id, actor=identity.actor())
    return serialize_user(_load(username))


@blueprint.get("/users/<username>/mentions")
@blueprint.input(MentionsQuery, location="query", arg_name="args")
@blueprint.output(list_of(FindingOut))
def list_mentions(username: str, args: MentionsQuery) -> Values:
    """Before an erasure, see where else a user is mentioned"""
    findings = erasure.preview(_load(username).id, actor=identity.actor(), words=args.word)
    return single_page(map(_finding, findings))


@blueprint.post("/users/<username>/erase")
@blueprint.input(ErasureIn, arg_name="body")
@blueprint.output(ErasureOut)
@holds_secret
def erase_user(username: str, body: ErasureIn) -> Values:
    """Erase a user"""
    user = erasure.load(identity.policy(), _load(username).id)
    credentials.require_proof(identity.actor(), body.present)
    done = erasure.erase(user.id, actor=identity.actor(), **body.model_dump(exclude={"present"}))
    name = User.get_by_id(user.id).username
    return {"username": name, "removed": done.removed, "mentions_remain_in": done.remains_in}
