"""The routes in tests/routes, and a portal that has everything which their addresses name."""

from types import SimpleNamespace

from portal.core import discovery
from portal.models import Level
from tests.routes.table import ROLES
from tests.support.factories import give, make_user

TABLES = discovery.modules_in("tests.routes")
ROUTES = [route for module in TABLES for route in getattr(module, "ROUTES", ())]


def make_world():
    people = {role: make_user(role, role) for role in ROLES} | {"editor": make_user("editor")}
    for target in ("product", "category"):
        give(people["editor"], Level.EDITOR, target)
    made = SimpleNamespace(people=people, visitor=people["admin"])
    for module in sorted(TABLES, key=lambda each: not each.__name__.endswith(".core")):
        if hasattr(module, "prepare"):
            module.prepare(made)
    return made


def filled(value, world):
    if callable(value):
        return value(world)
    if isinstance(value, dict):
        return {name: filled(each, world) for name, each in value.items()}
    if isinstance(value, list):
        return [filled(each, world) for each in value]
    return value.format_map(vars(world)) if isinstance(value, str) else value
