"""What administrators decide about accounts."""

from dataclasses import dataclass
from functools import partial

from portal.core import parsers
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Code, RoleId
from portal.settings import SettingGroup, count, flag, setting


class SignUpMode(Code):
    OPEN = "open", lazy("Open to everybody")
    INVITATION = "invitation", lazy("By invitation only")
    CLOSED = "closed", lazy("Closed")


@dataclass(frozen=True)
class Accounts(SettingGroup):
    title = lazy("Accounts")

    sign_up: SignUpMode = setting(
        SignUpMode.OPEN,
        partial(parsers.choice, SignUpMode),
        lazy("Sign-up"),
        choices=[(mode.value, mode.label) for mode in SignUpMode],
    )
    idle_hours: int = count(12, 1, 8760, lazy("Idle hours until a sign-in ends"))
    sign_in_days: int = count(14, 1, 365, lazy("Most days that a sign-in lasts"))
    factor_for_admins: bool = flag(False, lazy("Administrators need a second factor"))
    factor_for_support: bool = flag(False, lazy("Support needs a second factor"))
    factor_for_moderators: bool = flag(False, lazy("Moderators need a second factor"))
    factor_for_reviewers: bool = flag(False, lazy("Reviewers need a second factor"))
    factor_for_others: bool = flag(False, lazy("All other roles need a second factor"))

    def requires_factor(self, role_id: int) -> bool:
        by_role: dict[int, bool] = {
            RoleId.ADMIN: self.factor_for_admins,
            RoleId.SUPPORT: self.factor_for_support,
            RoleId.MODERATOR: self.factor_for_moderators,
            RoleId.REVIEWER: self.factor_for_reviewers,
        }
        return by_role.get(role_id, self.factor_for_others)
