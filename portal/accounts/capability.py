"""What `accounts` adds to the portal."""

from datetime import timedelta

from portal.accounts import details, jobs
from portal.accounts.settings import Accounts
from portal.audit import log
from portal.core.registry import Capability
from portal.delivery.schedule import every
from portal.models import Address

CAPABILITY = Capability(
    name="accounts",
    views=("portal.views.pages.accounts.users:SECTIONS",),
    blueprints=(
        "portal.views.pages.accounts.login:blueprint",
        "portal.views.pages.accounts.profile:blueprint",
        "portal.views.pages.accounts.security:blueprint",
        "portal.views.pages.accounts.signup:blueprint",
        "portal.views.pages.accounts.sso_signup:blueprint",
        "portal.views.api.own_account:blueprint",
        "portal.views.api.users:blueprint",
    ),
    jobs=(
        every(timedelta(hours=1), jobs.forget_old_drafts),
        jobs.forget_expired_links,
        every(timedelta(hours=1), jobs.forget_ended_sessions),
        every(timedelta(hours=1), jobs.forget_old_attempts),
    ),
    settings=(Accounts,),
    log_formatters=(
        ((log.table_name(Address), "country"), lambda code: details.countries().get(code, code)),
    ),
)
