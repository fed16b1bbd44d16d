"""What a capability adds to the portal, and the capabilities that are in use."""

import dataclasses
import inspect
import pkgutil
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from portal.core import i18n
from portal.core.errors import SetupError
from portal.core.signals import Hook, Receiver


@dataclasses.dataclass(frozen=True, kw_only=True)
class Capability:
    """All that one part of Steward, or one outside package, adds to the portal."""

    name: str
    models: Sequence[type] = ()
    """The `Record` classes of its governed tables."""
    migrations: Path | None = None
    """A folder of `NNNN_name.py` files, which are numbered and recorded apart from all others."""
    views: Sequence[str] = ()
    """`RecordView` classes, or tuples of a heading, a rank and a view class for each section.

    They are named as "module:name", so that only the web application imports them.
    """
    blueprints: Sequence[str] = ()
    """Flask blueprints as "module:name". An `APIBlueprint` is served under /api/v1."""
    translations: Path | None = None
    """A folder of `LANGUAGE/*.po` files."""
    receivers: Sequence[tuple[Hook, Receiver]] = ()
    """Pairs of a hook and the function that receives it."""
    jobs: Sequence[Callable[[], object]] = ()
    """What the worker calls in each round. Any number of processes may do so at once."""
    checks: Sequence[tuple[Callable[[], Iterable[str]], str]] = ()
    """For `steward check`: pairs of a function that yields breaches, and what it tests."""
    settings: Sequence[type[Any]] = ()
    """Its `SettingGroup` classes, for the settings page and the API."""
    privacy_finders: Sequence[Callable[[Any], Iterable[Any]]] = ()
    """For an erasure: functions from a `mentions.search.Search` to the mentions in files."""
    log_formatters: Sequence[tuple[tuple[str | None, str], Callable[[Any], object]]] = ()
    """Pairs of a log entry's target and field, and the function that formats its value."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,29}", self.name):  # it is part of a table's name
            raise ValueError(f"The name {self.name!r} must be up to 30 of a-z, 0-9 and _.")
        for field in dataclasses.fields(self):
            if field.default == ():
                if not isinstance(given := getattr(self, field.name), tuple | list):
                    raise TypeError(f"`{field.name}` must be a tuple or a list, not {given!r}.")
                object.__setattr__(self, field.name, tuple(given))
        if self.migrations and not any(Path(self.migrations).glob("[0-9]*.py")):
            raise ValueError(f"There is no migration in {self.migrations}.")
        if self.translations and not any(Path(self.translations).glob("*/*.po")):
            raise ValueError(f"There is no catalogue in {self.translations}.")
        for function in (*self.jobs, *(check for check, _description in self.checks)):
            try:
                inspect.signature(function).bind()
            except TypeError:
                raise TypeError(f"{function!r} must be a function without arguments.") from None
        for group in self.settings:
            if {"parse" in field.metadata for field in dataclasses.fields(group)} != {True}:
                raise TypeError(f"{group!r} must be a dataclass whose fields are each a setting().")
        for hook, receiver in self.receivers:
            if not isinstance(hook, Hook):
                raise TypeError(f"{hook!r} is no hook.")
            hook.adapt(receiver)

    def load(self, name: str) -> Any:
        """Import one of its views or blueprints. Raises SetupError if the name is wrong."""
        try:
            return pkgutil.resolve_name(name)
        except (ImportError, AttributeError, ValueError) as error:
            raise SetupError(f"{self.name}: cannot import {name}: {error}") from error


_registered: dict[str, Capability] = {}


def register(capability: Capability) -> None:
    """Put a capability to use in this process. Doing so again changes nothing.

    Raises SetupError if another has its name, or the name of one of its settings.
    """
    if _registered.get(capability.name) is capability:
        return
    if capability.name in _registered:
        raise SetupError(f"Two capabilities are named {capability.name!r}.")
    groups = [group for owner in (*capabilities(), capability) for group in owner.settings]
    names = [setting.name for group in groups for setting in dataclasses.fields(group)]
    if taken := sorted({name for name in names if names.count(name) > 1}):
        raise SetupError(f"{capability.name}: there is a setting {taken[0]!r} already.")
    _registered[capability.name] = capability
    if capability.translations:
        i18n.add_catalogues(Path(capability.translations))
    for hook, receiver in capability.receivers:
        hook.connect(hook.adapt(receiver), weak=False)


def capabilities() -> list[Capability]:
    return list(_registered.values())
