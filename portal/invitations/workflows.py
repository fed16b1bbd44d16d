"""Workflows: how many approvals an invitation needs, and whether its invitee must accept.

`Workflow` is public. Another package adds one by naming a subclass in the entry point group
`steward.workflows`. A workflow only counts approvals: who may give one is not its decision.
"""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import entry_points

from portal.core.errors import Conflict, SetupError
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import User
from portal.models.invitations import Invitation

ENTRY_POINTS = "steward.workflows"
DEFAULT = "approve_and_accept"


class Workflow:
    """An approver approves, the invitee accepts, and then the right begins."""

    label: str = lazy("Approve and accept")

    def is_approved(self, invitation: Invitation, approvers: Sequence[User]) -> bool:
        """Whether these are enough. There is at least one, and each could grant all of it now."""
        return True

    def needs_acceptance(self, invitation: Invitation) -> bool:
        """Asked only where a person is offered something that they did not ask for."""
        return True


class AddAndInform(Workflow):
    label = lazy("Add and inform")

    def needs_acceptance(self, invitation: Invitation) -> bool:
        return False


@cache
def installed() -> dict[str, Workflow]:
    found = {DEFAULT: Workflow(), "add_and_inform": AddAndInform()}
    for entry in entry_points(group=ENTRY_POINTS):
        loaded = entry.load()
        if entry.name in found or not (isinstance(loaded, type) and issubclass(loaded, Workflow)):
            raise SetupError(
                f"The workflow {entry.name!r} ({entry.value}) must have a name of its own and "
                "extend portal.invitations.workflows.Workflow."
            )
        found[entry.name] = loaded()
    return found


def get(name: str) -> Workflow:
    """Raises `Conflict` if it is not installed: a fallback might ask for fewer approvals."""
    if name not in installed():
        raise Conflict(_("The workflow “%(name)s” is not installed any more.", name=name))
    return installed()[name]


def label(name: str) -> str:
    return installed()[name].label if name in installed() else name
