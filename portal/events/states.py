"""The states of an event, and the steps that lead from one to another."""

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.core.state_table import StateTable
from portal.models import Code, Values
from portal.models.events import CommunityEvent, CommunityEventCode, EventRegistration


class Stage(Code):
    DRAFT = "draft"
    PUBLISHED = "published"
    WITH_REGISTRATIONS = "with_registrations"
    CANCELED = "canceled"


class Step(Code):
    PUBLISH = "publish", lazy("Publish")
    UNPUBLISH = "unpublish", lazy("Unpublish")
    CANCEL = "cancel", lazy("Cancel the event")


FLAGS = {
    Step.PUBLISH: ("published", True),
    Step.UNPUBLISH: ("published", False),
    Step.CANCEL: ("canceled", True),
}

CODES = {
    Step.PUBLISH: CommunityEventCode.PUBLISHED,
    Step.UNPUBLISH: CommunityEventCode.UNPUBLISHED,
    Step.CANCEL: CommunityEventCode.CANCELED,
}


def stage_of(event: CommunityEvent) -> Stage:
    if event.canceled:
        return Stage.CANCELED
    if not event.published:
        return Stage.DRAFT
    is_booked = EventRegistration.select().where(EventRegistration.event == event).exists()
    return Stage.WITH_REGISTRATIONS if is_booked else Stage.PUBLISHED


def _refusal(event: CommunityEvent, step: Step) -> Conflict:
    if event.canceled:
        why = _("A canceled event stays canceled. Create a new one instead.")
    elif step is Step.UNPUBLISH:
        why = _(
            "This event has registrations, so it cannot be unpublished. Cancel or edit it instead."
        )
    else:
        why = _("Only an event with registrations is canceled. Any other can be unpublished.")
    return Conflict(why)


TABLE = StateTable[CommunityEvent, Stage, Step](
    {
        Stage.DRAFT: {Step.PUBLISH: Stage.PUBLISHED},
        Stage.PUBLISHED: {Step.UNPUBLISH: Stage.DRAFT},
        Stage.WITH_REGISTRATIONS: {Step.CANCEL: Stage.CANCELED},
    },
    state_of=stage_of,
    refusal=_refusal,
)


def step_for(event: CommunityEvent, values: Values) -> Step | None:
    """The step that `published` or `canceled` asks for, if any. Raises `Conflict` if impossible."""
    flags = [(name, values[name]) for name in ("published", "canceled") if name in values]
    changing = [(name, value) for name, value in flags if getattr(event, name) != value]
    if not changing:
        return None
    # No step undoes a cancellation. It gets the same refusal as publishing a canceled event.
    steps = [step for step, flag in FLAGS.items() if flag in changing] or [Step.PUBLISH]
    for step in steps:
        TABLE.require(event, step)
    return steps[0]
