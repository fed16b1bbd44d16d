"""What somebody may grant: never a higher level, wider scope or longer time than they hold."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from portal.core import l10n, parsers
from portal.core.errors import Invalid, NotAllowed
from portal.core.i18n import _
from portal.models import Group, Level, ManagerRight, now
from portal.policy.policy import Policy

FOREVER = datetime.max.replace(tzinfo=UTC)

Place = tuple[str, str | None, str | None]
"""A target, and the key and the action that narrow it."""


def may_grant_until(
    policy: Policy, target: str, key: str | None = None, action: str | None = None
) -> datetime | None:
    """Until when the actor may grant rights there, or None if not at all.

    An admin right counts only once it has started.
    """
    held = policy.grants_on(target, key)
    ends = (grant.valid_to or FOREVER for grant in held if grant.level_for(action) == Level.ADMIN)
    return max(ends, default=None)


def may_admit_until(
    policy: Policy, group: Group, places: Iterable[Place] | None = None
) -> datetime | None:
    """Until when the actor may admit members, who get all the group's rights, also future ones."""
    if policy.is_admin:
        return FOREVER
    if group.builtin or group.reserved or not policy.holds_anywhere(Level.ADMIN):
        return None
    if places is None:
        places = places_by_group(ManagerRight.group == group.id).get(group.id, [])
    ends = [may_grant_until(policy, *place) for place in places]
    return None if None in ends else min(filter(None, ends), default=None)


def is_admin_only(group: Group) -> bool:
    """Whether only administrators can admit members, whatever rights others hold."""
    return bool(
        group.builtin or group.reserved or not places_by_group(ManagerRight.group == group.id)
    )


def managed_group_ids(policy: Policy) -> list[int]:
    """The groups to which somebody who is no administrator may admit members."""
    if not policy.holds_anywhere(Level.ADMIN):
        return []
    places = places_by_group(ManagerRight.group.is_null(False))
    candidates = Group.select().where(Group.id << list(places)) if places else ()
    return [group.id for group in candidates if may_admit_until(policy, group, places[group.id])]


def places_by_group(condition: Any) -> dict[int, list[Place]]:
    """Where groups hold rights that have not ended."""
    right = ManagerRight
    query: Any = right.select(right.group, right.target, right.key, right.action)
    places: dict[int, list[Place]] = {}
    for group_id, target, key, action in query.where(condition, not_ended()).tuples():
        places.setdefault(group_id, []).append((target, key, action))
    return places


def not_ended(table: Any = ManagerRight) -> Any:
    """The condition that a right, or a membership, is in force or starts later."""
    return table.revoked_at.is_null() & (table.valid_to.is_null() | (table.valid_to > now()))


def covers(own_end: datetime | None, ends: datetime | None) -> bool:
    return own_end is not None and (ends or FOREVER) <= own_end


def check_not_longer(policy: Policy, own_end: datetime, ends: datetime | None) -> None:
    if not covers(own_end, ends):
        raise NotAllowed(
            _(
                "Your own right ends on %(time)s. Choose an end no later than that.",
                time=l10n.moment(own_end, policy.zone),
            )
        )


def parse_period(policy: Policy, start: object, end: object) -> tuple[datetime, datetime | None]:
    """Parse a start and an end in the actor's time zone. Raises Invalid."""
    starts, ends = policy.at, None
    try:
        field = "valid_from"
        if not parsers.is_blank(start):
            starts = parsers.moment(start, policy.zone)
        field = "valid_to"
        if not parsers.is_blank(end):
            ends = parsers.end(end, policy.zone, starts)
            if ends <= starts:
                raise ValueError(_("The end must lie after the start."))
    except ValueError as error:
        raise Invalid.at({field: str(error)}) from None
    return starts, ends
