"""The pages about access: rights, invitations, groups, the timeline, reviews and the explainer."""

from flask.blueprints import BlueprintSetupState

from portal.access import wording
from portal.models import Level
from portal.views.pages.access.groups import GroupView
from portal.views.pages.access.invitations import InvitationView
from portal.views.pages.access.link import blueprint
from portal.views.pages.access.reviews import AccessReviewView
from portal.views.pages.access.rights import RightView
from portal.views.pages.access.rules import RuleView
from portal.views.pages.access.timeline import TimelineView
from portal.views.pages.access.why import WhyView
from portal.views.pages.section import Heading

SECTIONS = (
    (Heading.TAKING_PART, 40, InvitationView),
    (Heading.TAKING_PART, 41, RuleView),
    (Heading.PEOPLE, 20, RightView),
    (Heading.PEOPLE, 21, GroupView),
    (Heading.PEOPLE, 22, TimelineView),
    (Heading.PEOPLE, 23, AccessReviewView),
    (Heading.PEOPLE, 24, WhyView),
)


@blueprint.record_once
def _offer_to_templates(state: BlueprintSetupState) -> None:
    """Other sections' templates need these too."""
    state.app.jinja_env.globals.update(Level=Level, group_description=wording.description)


__all__ = ["SECTIONS", "blueprint"]
