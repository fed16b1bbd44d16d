"""The queue's daily figures and the leaderboard."""

from datetime import date

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.models import field_values
from portal.overview import figures, leaderboard
from portal.views.admin import global_search
from portal.views.api.lists import list_of, single_page
from portal.views.api.schemas import Body, RowOut, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_overview", __name__, tag="Overview")


class DayOut(RowOut):
    day: date
    waiting: int = Field(description="The submissions that waited at the end of the day.")
    confirmed: int
    denied: int
    hours_to_decision: float | None = Field(description="The mean over that day's decisions.")


class LeaderOut(BaseModel):
    username: str
    name: str
    reward_points: int


class GlobalSearchQuery(BaseModel):
    q: str = ""


class HitOut(BaseModel):
    section: str
    title: str
    url: str = Field(description="The address of its page.")
    note: str = Field(description="What tells it from other hits of the same title.")


class ListingIn(Body):
    listed: bool


@blueprint.get("/search")
@blueprint.input(GlobalSearchQuery, location="query", arg_name="args")
@blueprint.output(list_of(HitOut))
def search(args: GlobalSearchQuery) -> Values:
    """Search everything that the caller may see; the first five hits of each section"""
    found = global_search.find(args.q)
    return single_page(
        {"section": group.section, **hit._asdict()} for group in found for hit in group.hits
    )


@blueprint.get("/figures")
@blueprint.output(list_of(DayOut))
def list_figures() -> Values:
    """The last 30 days of the targets that the caller moderates"""
    return single_page(figures.recent(identity.policy()))


@blueprint.get("/leaderboard")
@blueprint.output(list_of(LeaderOut))
def list_leaders() -> Values:
    """The ten people with the most points"""
    return _leaders()


@blueprint.patch("/leaderboard")
@blueprint.input(ListingIn, arg_name="body")
@blueprint.output(list_of(LeaderOut))
def change_leaderboard_listing(body: ListingIn) -> Values:
    """Stay off the leaderboard, or come back"""
    leaderboard.set_listed(body.listed, actor=identity.actor())
    return _leaders()


def _leaders() -> Values:
    return single_page({**field_values(user), "name": str(user)} for user in leaderboard.leaders())
