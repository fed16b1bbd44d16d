"""What `invitations` adds to the portal."""

from portal.access import formatting
from portal.audit import log
from portal.core import signals
from portal.core.registry import Capability
from portal.delivery import outbox
from portal.invitations import extensions, jobs, privacy, states, workflows
from portal.invitations.settings import Invitations
from portal.models.invitations import Cause, Invitation

CAUSE_LABELS = {cause.value: cause.label for cause in Cause}

CAPABILITY = Capability(
    name="invitations",
    views=(
        "portal.views.pages.invitations.access_reviews:SECTIONS",
        "portal.views.pages.invitations.listing:SECTIONS",
        "portal.views.pages.invitations.rules:SECTIONS",
    ),
    blueprints=(
        "portal.views.pages.invitations.link:blueprint",
        "portal.views.api.invitation_rules:blueprint",
        "portal.views.api.invitations:blueprint",
    ),
    receivers=(
        (signals.applied, jobs.forget_record),
        (signals.access_narrowed, extensions.end_extensions),
        (signals.collecting, privacy.collect),
        (signals.erasing, privacy.erase),
        (outbox.failed, jobs.note_refused_mail),
    ),
    jobs=(
        jobs.expire,
        jobs.remind,
        jobs.delete_old_invitations,
        jobs.warn_of_ending_access,
        jobs.advance_access_reviews,
    ),
    settings=(Invitations,),
    log_formatters=(
        ((None, "workflow"), workflows.label),  # logged under the resource that has chosen it
        ((log.table_name(Invitation), "subject"), states.log_subject),
        ((log.table_name(Invitation), "duration"), formatting.format_duration),
        ((log.table_name(Invitation), "reason"), lambda text: CAUSE_LABELS.get(text, text)),
    ),
)
