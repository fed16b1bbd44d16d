"""Finding the parts of the portal, so that a new capability is only new files."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules, walk_packages
from types import ModuleType


@cache
def modules_in(package: str) -> list[ModuleType]:
    """The modules and packages directly inside a package, in the order of their names."""
    found = iter_modules(import_module(package).__path__, f"{package}.")
    return [import_module(each.name) for each in found]


def modules_under(package: str) -> list[ModuleType]:
    """The modules inside a package and inside its packages, in the order of their names."""
    found = walk_packages(import_module(package).__path__, f"{package}.")
    return [import_module(each.name) for each in found]
