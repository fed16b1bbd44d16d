"""What `statements` adds to the portal."""

from datetime import timedelta

from portal.core import signals
from portal.core.i18n import lazy_gettext as lazy
from portal.core.registry import Capability
from portal.delivery import outbox
from portal.delivery.schedule import every
from portal.statements import checks, dispatch, jobs, privacy

CAPABILITY = Capability(
    name="statements",
    views=(
        "portal.views.pages.statements.inbox:SECTIONS",
        "portal.views.pages.statements.listing:SECTIONS",
        "portal.views.pages.statements.setup:SECTIONS",
    ),
    blueprints=(
        "portal.views.pages.statements.page:blueprint",
        "portal.views.pages.statements.text_editor:blueprint",
        "portal.views.pages.statements.text_blocks:blueprint",
        "portal.views.api.statement_inbox:blueprint",
        "portal.views.api.statement_setup:blueprint",
        "portal.views.api.statements:blueprint",
    ),
    receivers=(
        (outbox.delivered, dispatch.note_delivery),
        (outbox.failed, dispatch.note_failure),
        (signals.erasing, privacy.erase),
        (signals.collecting, privacy.collect),
    ),
    jobs=(jobs.lapse_claims, every(timedelta(minutes=1), jobs.poll_mailbox)),
    checks=((checks.letters_are_as_handed_in, lazy("Each letter is the one that was handed in")),),
    privacy_finders=(privacy.find,),
)
