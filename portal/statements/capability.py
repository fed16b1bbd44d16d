"""What `statements` adds to the portal."""

from datetime import timedelta

from portal.core import signals
from portal.core.i18n import lazy_gettext as lazy
from portal.core.registry import Capability
from portal.delivery import outbox
from portal.delivery.schedule import every
from portal.statements import checks, claims, dispatch, inbox, privacy

CAPABILITY = Capability(
    name="statements",
    receivers=(
        (outbox.delivered, dispatch.note_delivery),
        (outbox.failed, dispatch.note_failure),
        (signals.erasing, privacy.erase_comments),
        (signals.collecting, privacy.collect_comments),
    ),
    jobs=(claims.lapse_statement_claims, every(timedelta(minutes=1), inbox.poll_mailbox)),
    checks=((checks.letters_are_as_handed_in, lazy("Each letter is the one that was handed in")),),
    privacy_finders=(privacy.find,),
)
