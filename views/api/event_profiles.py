"""Person profiles, representatives, and the lists of countries, levels and units."""

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.db import search
from portal.db.paging import By
from portal.events import permissions, profile_choices, profiles, supervisors
from portal.models import User
from portal.models.events import Person, Representation
from portal.policy import scopes
from portal.views.api.administration import add_table_routes
from portal.views.api.lists import Paging, Search, list_of, newest_first, paginate
from portal.views.api.schemas import Body, Name, RowOut, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_event_people", __name__, tag="Events")

SIDES = (Representation.supervisor, Representation.representative)


class PersonIn(Body):
    country: str | None = Field(None, description="The name of one of `/countries`.")
    level: str | None = Field(None, description="The title of one of `/levels`.")
    unit: str | None = Field(None, description="The title of one of `/units`.")
    supervisor: str | None = None
    is_supervisor: bool = False


class PersonOut(BaseModel):
    user: str
    country: str | None
    level: str | None
    unit: str | None
    supervisor: str | None
    is_supervisor: bool


class PeopleQuery(Search):
    is_supervisor: bool = Field(False, description="Only supervisors.")


class RepresentativeIn(Body):
    representative: str
    supervisor: str | None = Field(None, description="For moderators. Default: the caller.")
    valid_from: str | None = Field(None, description="An ISO date or time. Default: now.")
    valid_to: str | None = Field(
        None, description="An ISO time, a day that it lasts through, or a length such as `14d`."
    )


class RepresentativeOut(RowOut):
    id: int
    supervisor: Name
    representative: Name
    valid_from: Time
    valid_to: Time | None


def _user(username: str) -> User:
    query = permissions.visible_people(identity.policy()).where(search.named(User.id, username))
    if (user := query.get_or_none()) is None:
        raise scopes.not_found()
    return user


def _person(user: User, profile: Person) -> Values:
    return {"user": user.username, **profiles.values_of(profile)}


@blueprint.get("/people")
@blueprint.input(PeopleQuery, location="query", arg_name="args")
@blueprint.output(list_of(PersonOut))
def list_people(args: PeopleQuery) -> Values:
    """List person profiles: your own, your people's, or as a moderator all"""
    query = permissions.visible_people(identity.policy()).where(
        search.matching(profiles.SEARCHED, args.q)
    )
    if args.is_supervisor:
        query = query.where(profiles.with_profile(Person.is_supervisor))
    page = paginate(query, [By(User.id)], args)
    by_user = profiles.profiles_of(user.id for user in page["items"])
    return page | {"items": [_person(user, by_user[user.id]) for user in page["items"]]}


@blueprint.get("/people/<username>")
@blueprint.output(PersonOut)
def get_person(username: str) -> Values:
    """Get a person profile"""
    user = _user(username)
    return _person(user, profiles.profile_of(user.id))


@blueprint.patch("/people/<username>")
@blueprint.input(PersonIn, arg_name="body")
@blueprint.output(PersonOut)
def change_person(username: str, body: PersonIn) -> Values:
    """Change a person profile"""
    user = _user(username)
    return _person(user, profiles.change(user.id, body.given(), actor=identity.actor()))


@blueprint.get("/representatives")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(RepresentativeOut))
def list_representatives(args: Paging) -> Values:
    """List who represents which supervisor"""
    query = permissions.visible_representations(identity.policy())
    return paginate(query, newest_first(Representation), args, *SIDES)


@blueprint.post("/representatives")
@blueprint.input(RepresentativeIn, arg_name="body")
@blueprint.output(RepresentativeOut, 201)
def name_representative(body: RepresentativeIn) -> Representation:
    """Name a representative"""
    return supervisors.name_representative(body.given(), actor=identity.actor())


@blueprint.delete("/representatives/<int:id>")
@blueprint.output(RepresentativeOut)
def end_representation(id: int) -> Representation:
    """End a representation"""
    return supervisors.end_representation(id, actor=identity.actor())


add_table_routes(blueprint, "countries", profile_choices.countries, for_admins=False)
add_table_routes(blueprint, "levels", profile_choices.levels, for_admins=False)
add_table_routes(blueprint, "units", profile_choices.units, for_admins=False)
