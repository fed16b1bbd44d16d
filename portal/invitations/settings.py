"""What administrators decide about invitations."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from portal.core.i18n import lazy_gettext as _
from portal.models import now
from portal.settings import SettingGroup, count


@dataclass(frozen=True)
class Invitations(SettingGroup):
    title = _("Invitations and rights")

    invitation_reminder_days: int = count(3, 1, 365, _("Days until a reminder"))
    invitation_expiry_days: int = count(14, 1, 365, _("Days until an invitation expires"))
    invitation_keep_days: int = count(90, 1, 3650, _("Days that finished invitations are kept"))
    most_unapproved: int = count(500, 1, 10**6, _("Most unapproved invitations per person"))
    first_warning_days: int = count(14, 1, 365, _("Days from the first warning to a right's end"))
    last_warning_days: int = count(1, 1, 365, _("Days from the last warning to a right's end"))

    def expiry(self) -> datetime:
        return now() + timedelta(days=self.invitation_expiry_days)
