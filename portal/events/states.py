"""The five states of an event, and the steps that lead from one to another."""

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Code
from portal.models.events import CommunityEvent, CommunityEventCode, EventRegistration


class Stage(Code):
    NEW = "new"
    DRAFT = "draft"
    PUBLISHED = "published"
    WITH_REGISTRATIONS = "with_registrations"
    CANCELED = "canceled"


class Step(Code):
    PUBLISH = "publish", lazy("Publish")
    UNPUBLISH = "unpublish", lazy("Unpublish")
    CANCEL = "cancel", lazy("Cancel the event")


OFFERED = {
    Stage.NEW: None,
    Stage.DRAFT: Step.PUBLISH,
    Stage.PUBLISHED: Step.UNPUBLISH,
    Stage.WITH_REGISTRATIONS: Step.CANCEL,
    Stage.CANCELED: None,
}
"""What each state offers besides saving."""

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


def stage_of(event: CommunityEvent | None) -> Stage:
    if event is None:
        return Stage.NEW
    if event.canceled:
        return Stage.CANCELED
    if not event.published:
        return Stage.DRAFT
    is_booked = EventRegistration.select().where(EventRegistration.event == event).exists()
    return Stage.WITH_REGISTRATIONS if is_booked else Stage.PUBLISHED


def why_not(stage: Stage, step: Step) -> str | None:
    if OFFERED[stage] is step:
        return None
    if stage is Stage.CANCELED:
        return _("A canceled event stays canceled. Create a new one instead.")
    if step is Step.UNPUBLISH:
        return _(
            "This event has registrations, so it cannot be unpublished. Cancel or edit it instead."
        )
    return _("Only an event with registrations is canceled. Any other can be unpublished.")


def step_for(event: CommunityEvent, flags: dict[str, bool]) -> Step | None:
    """The step that gives the event these flags, unless it has them. Refuses one not offered."""
    changing = [(name, value) for name, value in flags.items() if getattr(event, name) != value]
    if not changing:
        return None
    stage = stage_of(event)
    if stage is Stage.CANCELED:
        raise Conflict(why_not(stage, Step.PUBLISH))
    steps = [step for step, flag in FLAGS.items() if flag in changing]
    for step in steps:
        if obstacle := why_not(stage, step):
            raise Conflict(obstacle)
    return steps[0]
