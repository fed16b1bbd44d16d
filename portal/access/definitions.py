"""Roles, statuses, targets and actions: the tables that only administrators see."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from portal.core import parsers, signals
from portal.db.columns import Column
from portal.db.conditions import ALWAYS, NEVER
from portal.models import Action, ActionName, Role, RoleId, Status, StatusId, Target
from portal.settings.system_tables import SystemTable, require_unique


def _for_admins(model: Any, *names: str, **rules: Any) -> SystemTable[Any]:
    parsers = {name: Column.from_field(getattr(model, name)).parse for name in names}
    return SystemTable(
        model,
        parsers | rules.pop("parsers", {}),
        select=lambda policy: model.select().where(ALWAYS if policy.is_admin else NEVER),
        may_write=lambda policy, row: policy.is_admin,
        **rules,
    )


def _keyed(model: Any, seeded: list[int]) -> SystemTable[Any]:
    def check(row: Role | Status) -> None:
        require_unique(row, "key")
        require_unique(row, "name")

    # Commands and the API name the seeded rows, and translations go by their keys.
    return _for_admins(
        model,
        "key",
        "name",
        check=check,
        fixed=lambda row: ("key", "name") if row.id in seeded else (),
        is_seeded=lambda row: row.id in seeded,
    )


roles: SystemTable[Role] = _keyed(Role, list(RoleId))
statuses: SystemTable[Status] = _keyed(Status, list(StatusId))


def _announce(target: Target, before: Mapping[str, Any]) -> None:
    changed = {name for name, value in before.items() if getattr(target, name) != value}
    signals.target_changed.send(target.name, changed=changed)


targets: SystemTable[Target] = _for_admins(
    Target,
    "name",
    "four_eyes",
    "settle_by_reviews",
    fixed=lambda row: ("name",),
    changed=_announce,
    is_seeded=lambda row: True,
    extensible=False,
)

actions: SystemTable[Action] = _for_admins(
    Action,
    "name",
    parsers={"reward": partial(parsers.integer, least=0, most=10**6)},
    fixed=lambda row: ("name",),
    is_seeded=lambda row: row.name in list(ActionName),
)
