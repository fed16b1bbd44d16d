"""Settings, each role's level on each target, and the small system tables."""

from typing import Any

from apiflask import APIBlueprint
from pydantic import BaseModel

from portal import settings
from portal.access import definitions, standing_levels
from portal.accounts import details
from portal.audit import log
from portal.db.paging import By
from portal.models import Level, Role
from portal.settings.system_tables import SystemTable
from portal.views.api.lists import Paging, list_of, paginate, single_page
from portal.views.api.records import RecordOut
from portal.views.api.schemas import Body, LevelName, LevelOut, Values, ValuesIn
from portal.views.web import identity

blueprint = APIBlueprint("api_administration", __name__, tag="Administration")


class SettingsOut(BaseModel):
    values: Values


class StandingLevelOut(BaseModel):
    role: str
    target: str
    level: LevelOut


class StandingLevelIn(Body):
    role: str
    target: str
    level: LevelName | None


def _standing_levels() -> Values:
    roles = {role.id: role.name for role in Role.select()}
    return single_page(
        {"role": roles[role_id], "target": target, "level": level}
        for (role_id, target), level in sorted(standing_levels.table().items())
    )


@blueprint.get("/settings")
@blueprint.output(SettingsOut)
def get_settings() -> Values:
    """Get the settings"""
    identity.policy().require_admin()
    return {"values": settings.all_values()}


@blueprint.patch("/settings")
@blueprint.input(ValuesIn, arg_name="body")
@blueprint.output(SettingsOut)
def change_settings(body: ValuesIn) -> Values:
    """Change settings"""
    settings.change(body.values, actor=identity.actor())
    return {"values": settings.all_values()}


@blueprint.get("/standing-levels")
@blueprint.output(list_of(StandingLevelOut))
def list_standing_levels() -> Values:
    """List each role's level on each target"""
    identity.policy().require_admin()
    return _standing_levels()


@blueprint.patch("/standing-levels")
@blueprint.input(StandingLevelIn, arg_name="body")
@blueprint.output(list_of(StandingLevelOut))
def set_standing_level(body: StandingLevelIn) -> Values:
    """Set a role's level on a target; null closes it"""
    role_id = next((role.id for role in Role.select() if role.name == body.role), 0)
    level = Level[body.level.upper()] if body.level else None
    standing_levels.change({(role_id, body.target): level}, actor=identity.actor())
    return _standing_levels()


def add_table_routes(
    blueprint: APIBlueprint, name: str, table: SystemTable[Any], *, for_admins: bool
) -> None:
    """Add routes that list, add, change and remove a system table's rows, sent like records."""

    def serialize(row: Any) -> Values:
        return {"key": str(row.get_id()), "values": log.snapshot(row, table.parsers)}

    def authorized_table() -> SystemTable[Any]:
        if for_admins:
            identity.policy().require_admin()
        return table

    @blueprint.get(f"/{name}", endpoint=f"list_{name}")
    @blueprint.input(Paging, location="query", arg_name="args")
    @blueprint.output(list_of(RecordOut))
    @blueprint.doc(summary=f"List {name}")
    def index(args: Paging) -> Values:
        query, meta = authorized_table().select(identity.policy()), table.model._meta
        return paginate(query, [By(meta.primary_key)], args, *meta.refs, serialize=serialize)

    @blueprint.post(f"/{name}", endpoint=f"add_{name}")
    @blueprint.input(ValuesIn, arg_name="body")
    @blueprint.output(RecordOut, 201)
    @blueprint.doc(summary=f"Add to the {name}")
    def add(body: ValuesIn) -> Values:
        return serialize(authorized_table().add(body.values, actor=identity.actor()))

    @blueprint.patch(f"/{name}/<key>", endpoint=f"change_{name}")
    @blueprint.input(ValuesIn, arg_name="body")
    @blueprint.output(RecordOut)
    @blueprint.doc(summary=f"Change one of the {name}")
    def change(key: str, body: ValuesIn) -> Values:
        return serialize(authorized_table().change(key, body.values, actor=identity.actor()))

    @blueprint.delete(f"/{name}/<key>", endpoint=f"remove_{name}")
    @blueprint.output(RecordOut)
    @blueprint.doc(summary=f"Remove one of the {name}")
    def remove(key: str) -> Values:
        return serialize(authorized_table().remove(key, actor=identity.actor()))


add_table_routes(blueprint, "roles", definitions.roles, for_admins=True)
add_table_routes(blueprint, "statuses", definitions.statuses, for_admins=True)
add_table_routes(blueprint, "actions", definitions.actions, for_admins=True)
add_table_routes(blueprint, "addresses", details.addresses, for_admins=False)
add_table_routes(blueprint, "attributes", details.attributes, for_admins=False)
