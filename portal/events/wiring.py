from portal import hooks
from portal.events import checks, privacy
from portal.i18n import lazy_gettext as _

RECEIVERS = (
    (hooks.access_narrowed, privacy.free_slots_of_the_deleted),
    (hooks.erasing, privacy.erase),
    (hooks.collecting, privacy.collect),
)

CHECKS = (
    (checks.slots_are_counted_rightly, _("The slots of events equal their registrations")),
    (checks.nobody_waits_for_a_free_slot, _("Nobody waits for a slot that is free")),
)
