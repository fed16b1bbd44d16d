"""Importing every module of a package."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType


@cache
def modules_in(package: str) -> list[ModuleType]:
    """The modules and packages directly inside a package, in the order of their names."""
    found = iter_modules(import_module(package).__path__, f"{package}.")
    return [import_module(module.name) for module in found]
