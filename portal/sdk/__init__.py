"""The names for extending Steward from a package of one's own. They work in every later release."""

import pkgutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from portal import settings
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed, NotFound, Refusal, TooMany
from portal.core.registry import Capability
from portal.delivery.schedule import every
from portal.models import Agent, Record, Submission
from portal.moderation import decisions, record_changes
from portal.policy.policy import Actor
from portal.sdk import hooks
from portal.settings import SettingGroup

if TYPE_CHECKING:  # see __getattr__
    from portal.views.admin.record_view import RecordView
    from portal.views.web.identity import actor as current_actor

__all__ = [
    "SYSTEM",
    "Capability",
    "Conflict",
    "Invalid",
    "NotAllowed",
    "NotFound",
    "Record",
    "RecordView",
    "Refusal",
    "SettingGroup",
    "TooMany",
    "confirm",
    "current_actor",
    "deny",
    "every",
    "hooks",
    "propose",
    "setting",
]

SYSTEM = Agent.SYSTEM
"""The actor for jobs. It may do anything, and its changes apply at once."""

_Value = TypeVar("_Value", bool, int, str)


def propose(
    target: str,
    values: Mapping[str, Any] | None,
    *,
    actor: Actor,
    key: int | str | None = None,
    comment: str | None = None,
) -> Submission:
    """Propose a new record, or a change to the one with `key`. None for `values` deletes it."""
    if values is None:
        if key is None:
            raise TypeError("A deletion needs a key.")
        return record_changes.delete(target, str(key), actor=actor, comment=comment)
    if key is None:
        return record_changes.create(target, values, actor=actor, comment=comment)
    return record_changes.update(target, str(key), values, actor=actor, comment=comment)


def confirm(submission: Submission, *, actor: Actor, message: str | None = None) -> Submission:
    """Apply a waiting submission. Raises Conflict if it was decided or revised meanwhile."""
    return decisions.confirm(
        submission.id, actor=actor, message=message, version=submission.version
    )


def deny(submission: Submission, *, actor: Actor, message: str | None = None) -> Submission:
    """Close a waiting submission unapplied. Raises Conflict as `confirm` does."""
    return decisions.deny(submission.id, actor=actor, message=message, version=submission.version)


def setting(default: _Value, label: str) -> _Value:
    """Declare a field of a `SettingGroup`, which takes values of the default's type."""
    by_type: dict[type, Any] = {
        bool: parsers.boolean,
        int: parsers.integer,
        str: lambda raw: "" if parsers.is_blank(raw) else parsers.prose(raw),
    }
    if type(default) not in by_type:
        raise TypeError(f"A setting is a bool, an int or a str, not {default!r}.")
    return settings.setting(default, by_type[type(default)], label)


def __getattr__(name: str) -> Any:
    """Import the names for pages on first use, so that commands do not load Flask-Admin."""
    if name == "RecordView":
        return pkgutil.resolve_name("portal.views.admin.record_view:RecordView")
    if name == "current_actor":
        return pkgutil.resolve_name("portal.views.web.identity:actor")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
