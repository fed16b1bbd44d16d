"""“May they do this here?” as a question, and the reverse one: who may?

The policy gives both answers. This module only knows which level each action needs.
"""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from portal.core import parsers
from portal.core.errors import Invalid, NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import (
    CONTRIBUTIONS,
    Action,
    ActionName,
    Group,
    Level,
    ManagerRight,
    Membership,
    StandingLevel,
    Target,
    labels,
)
from portal.models.accounts import Role, RoleId, User
from portal.models.clock import now
from portal.policy import authority
from portal.policy.policy import Policy, holders, in_force, in_period, role_at

LONGEST_KEY = 500

OTHER_ACTIONS = {
    "view": (Level.VIEWER, lazy("View")),
    "review": (Level.EDITOR, lazy("Review submissions")),
    "decide": (Level.MODERATOR, lazy("Decide submissions")),
    "grant": (Level.ADMIN, lazy("Grant rights")),
}
"""What can be asked about besides the rows of the action table."""


@dataclass(frozen=True)
class Question:
    action: str
    target: str
    key: str | None = None
    at: datetime | None = None

    @property
    def narrowing(self) -> str | None:
        """The action that a right may be narrowed to and still count."""
        return None if self.action in OTHER_ACTIONS else self.action

    @property
    def is_open_to_all(self) -> bool:
        return self.action == ActionName.CONTRIBUTE

    def level_needed(self, role: int | None) -> Level:
        if self.action == "review" and role == RoleId.REVIEWER:
            return Level.VIEWER
        return Level.EDITOR if self.narrowing else OTHER_ACTIONS[self.action][0]

    def answer(self, policy: Policy) -> bool:
        if self.is_open_to_all:
            return policy.role is not None
        return policy.allows(self.level_needed(policy.role), self.target, self.key, self.narrowing)


def actions() -> dict[str, str]:
    """The labels of everything that can be asked about, by name."""
    stored = {action.name: labels.action(action.name) for action in Action.select()}
    more = {name: label for name, (_level, label) in OTHER_ACTIONS.items()}
    return {"view": more["view"], **stored, **more}


def parse(asker: Policy, action: object, target: object, key: object, at: object) -> Question:
    """A question as it was typed. A time without an offset is in the asker's zone."""
    field_parsers: dict[str, Any] = {
        "action": partial(parsers.choice, list(actions())),
        "target": parse_target,
        "key": parse_key,
        "at": lambda raw: None if parsers.is_blank(raw) else parsers.moment(raw, asker.zone),
    }
    clean = parsers.check(field_parsers, {"action": action, "target": target, "key": key, "at": at})
    if clean["action"] == ActionName.CONTRIBUTE and clean["target"] != CONTRIBUTIONS:
        raise Invalid.at({"target": _("Contributing belongs to the target “contribution”.")})
    if clean["action"] == ActionName.CREATE or clean["target"] == CONTRIBUTIONS:
        clean["key"] = None
    return Question(**clean)


def parse_key(raw: object) -> str | None:
    """A key exactly as it was given: in an adopted table even its spaces count."""
    if raw is None or raw == "":
        return None
    if len(str(raw)) > LONGEST_KEY or not parsers.is_storable(str(raw)):
        raise ValueError(_("There is no such record."))
    return str(raw)


def may_ask_about_others_anywhere(asker: Policy) -> bool:
    return asker.has_role(RoleId.SUPPORT) or asker.holds_anywhere(Level.ADMIN)


def may_ask_about_others(asker: Policy, question: Question) -> bool:
    own_end = authority.may_grant_until(asker, question.target, question.key, question.narrowing)
    return asker.has_role(RoleId.SUPPORT) or own_end is not None


def require_may_ask_about_others(asker: Policy, question: Question) -> None:
    if not may_ask_about_others(asker, question):
        raise NotAllowed(_("You may ask about other people only where you hold the level Admin."))


def who_may(asker: Policy, question: Question) -> Any:
    """The users for whom the answer is yes, as a query."""
    require_may_ask_about_others(asker, question)
    role = role_at(question.at)
    if question.is_open_to_all:
        return User.select().where(role.is_null(False))

    def holding(for_role: int | None) -> Any:
        place = (question.target, question.key, question.narrowing)
        return holders(question.level_needed(for_role), *place, question.at).select(User.id)

    may = User.id << holding(None)
    if question.action == "review":
        may |= (role == RoleId.REVIEWER) & (User.id << holding(RoleId.REVIEWER))
    return User.select().where(may)


def sources(question: Question, people: list[User]) -> dict[int, list[str]]:
    """The roles, rights and groups that allow it, by user id, in a fixed number of queries."""
    at, ids = question.at or now(), [user.id for user in people]
    role_names = {role.id: labels.role(role) for role in Role.select()}
    levels: Any = StandingLevel.select(StandingLevel.role, StandingLevel.level).where(
        StandingLevel.target == question.target, in_period(StandingLevel, at)
    )
    role_levels = {**dict(levels.tuples()), RoleId.ADMIN: Level.ADMIN}
    memberships: Any = Membership.select(Membership.user, Membership.group).where(
        Membership.user << ids, in_period(Membership, at)
    )
    joined = set(memberships.tuples())
    rights = list(
        ManagerRight.select(ManagerRight, Group)
        .left_outer_join(Group)
        .where(ManagerRight.target == question.target, in_force(at))
        .where(ManagerRight.key.is_null() | (ManagerRight.key == question.key))
        .where((ManagerRight.user << ids) | ManagerRight.group.is_null(False))
    )

    found: dict[int, list[str]] = {}
    roles: Any = User.select(User.id, role_at(question.at)).where(User.id << ids)
    for user_id, role in roles.tuples():
        needed, reasons = question.level_needed(role), found.setdefault(user_id, [])
        if role and (question.is_open_to_all or role_levels.get(role, -1) >= needed):
            reasons.append(_("The role %(role)s", role=role_names[role]))
        for right in rights:
            if (right.level if right.action_id in (None, question.narrowing) else 0) < needed:
                continue
            if right.user_id == user_id:
                reasons.append(_("Their own right as %(level)s", level=right.level.label))
            elif (user_id, right.group_id) in joined:
                reasons.append(_("The group %(group)s", group=right.group))
    return {user_id: list(dict.fromkeys(reasons)) for user_id, reasons in found.items()}


def parse_target(raw: object) -> str:
    if raw not in [target.name for target in Target.select()]:
        raise ValueError(_("There is no such target."))
    return str(raw)
