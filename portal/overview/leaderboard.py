"""Who has earned the most points. Anybody can stay off the list."""

from portal.audit import log
from portal.models import LogEvent, StatusId, User
from portal.models.overview import LeaderboardOptOut
from portal.policy.transaction import writing

PLACES = 10


def leaders(places: int = PLACES) -> list[User]:
    return list(
        User.select()
        .where(User.reward_points > 0, User.status == StatusId.ACTIVE)
        .where(User.id.not_in(LeaderboardOptOut.select(LeaderboardOptOut.user)))
        .order_by(User.reward_points.desc(), User.id.desc())
        .limit(places)
    )


def is_listed(user: User) -> bool:
    return not LeaderboardOptOut.select().where(LeaderboardOptOut.user == user).exists()


def set_listed(listed: bool, *, actor: User) -> None:
    with writing(actor):
        if listed == is_listed(actor):
            return
        if listed:
            LeaderboardOptOut.delete_by_id(actor.id)
        else:
            LeaderboardOptOut.create(user=actor)
        old, new = {"leaderboard": not listed}, {"leaderboard": listed}
        log.row_event(LogEvent.CHANGED, actor, actor=actor, old=old, new=new)
