"""Standing levels: what each role may do on each target without a right."""

from collections.abc import Mapping

from portal.audit import log
from portal.core import signals
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.models import Level, LogEvent, Role, RoleId, StandingLevel, Target
from portal.policy.policy import Actor
from portal.policy.transaction import writing

Cell = tuple[int, str]
"""A role's id and a target's name."""


def table() -> dict[Cell, Level]:
    present = StandingLevel.select().where(StandingLevel.valid_to.is_null())
    return {(row.role_id, row.target_id): row.level for row in present}


def change(cells: Mapping[Cell, Level | None], *, actor: Actor) -> None:
    """Set the given cells; None closes a target to a role."""
    with writing(actor) as policy:
        policy.require_admin()
        present = table()
        roles = {role.id: role for role in Role.select()}
        targets = {target.name for target in Target.select()}
        for (role_id, target), level in cells.items():
            if role_id not in roles or target not in targets:
                raise Invalid(_("There is no such role or target."))
            if role_id == RoleId.ADMIN:
                raise Invalid(_("Administrators hold the level Admin on everything."))
            before = present.get((role_id, target))
            if before == level:
                continue
            StandingLevel.update(valid_to=policy.at).where(
                StandingLevel.role == role_id,
                StandingLevel.target == target,
                StandingLevel.valid_to.is_null(),
            ).execute()
            if level is not None:
                StandingLevel.create(role=role_id, target=target, level=level, valid_from=policy.at)
            key = f"{roles[role_id].name}/{target}"
            old, new = {"level": log.json_value(before)}, {"level": log.json_value(level)}
            log.write(LogEvent.CHANGED, StandingLevel, key, actor=actor, old=old, new=new)
        signals.access_narrowed.send(None)
