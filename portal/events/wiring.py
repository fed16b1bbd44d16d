from datetime import UTC

from portal import hooks, notation
from portal.access import wording
from portal.audit import log
from portal.events import checks, privacy
from portal.i18n import lazy_gettext as _
from portal.models.events import CommunityEvent

RECEIVERS = (
    (hooks.access_narrowed, privacy.free_slots_of_the_deleted),
    (hooks.erasing, privacy.erase),
    (hooks.collecting, privacy.collect),
)

CHECKS = (
    (checks.slots_are_counted_rightly, _("The slots of events equal their registrations")),
    (checks.nobody_waits_for_a_free_slot, _("Nobody waits for a slot that is free")),
)

WORDS = (
    # The start is logged without an offset, so it stays on the event's own clock.
    ((log.name_of(CommunityEvent), "start"), lambda text: notation.moment(text, UTC)),
    ((log.name_of(CommunityEvent), "duration"), lambda text: wording.length(f"{text}m")),
)
