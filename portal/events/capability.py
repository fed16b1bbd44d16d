"""What `events` adds to the portal."""

from datetime import UTC

from portal.access import formatting
from portal.audit import log
from portal.core import l10n, signals
from portal.core.i18n import lazy_gettext as _
from portal.core.registry import Capability
from portal.events import checks, privacy
from portal.models.events import CommunityEvent

CAPABILITY = Capability(
    name="events",
    views=(
        "portal.views.pages.events.approvals:SECTIONS",
        "portal.views.pages.events.calendar:SECTIONS",
        "portal.views.pages.events.listing:SECTIONS",
        "portal.views.pages.events.profile_choices:SECTIONS",
        "portal.views.pages.events.profiles:SECTIONS",
    ),
    blueprints=(
        "portal.views.pages.events.calendar:blueprint",
        "portal.views.api.event_profiles:blueprint",
        "portal.views.api.event_registrations:blueprint",
        "portal.views.api.events:blueprint",
    ),
    receivers=(
        (signals.access_narrowed, privacy.free_slots_of_the_deleted),
        (signals.erasing, privacy.erase),
        (signals.collecting, privacy.collect),
    ),
    checks=(
        (checks.slot_counts_match, _("The slots of events equal their registrations")),
        (checks.nobody_waits_for_a_free_slot, _("Nobody waits for a slot that is free")),
    ),
    log_formatters=(
        # The start is logged without an offset, so it stays on the event's own clock.
        ((log.table_name(CommunityEvent), "start"), lambda text: l10n.moment(text, UTC)),
        (
            (log.table_name(CommunityEvent), "duration"),
            lambda text: formatting.format_duration(f"{text}m"),
        ),
    ),
)
