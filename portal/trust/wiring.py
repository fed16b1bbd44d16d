from datetime import timedelta

from portal import hooks
from portal.delivery.schedule import every
from portal.i18n import lazy_gettext as _
from portal.trust import flags, personal, reckoning, reliability, spot_checks

RECEIVERS = (
    (hooks.decided, reckoning.count_verdict),
    (hooks.decided, reliability.learn),
    (hooks.decided, spot_checks.sample),
    (hooks.withdrawn, reliability.learn_from_lean),
    (hooks.reverted, reckoning.count_revert),
    (hooks.reverted, reliability.learn),
    (hooks.reverted, spot_checks.overturn),
    (hooks.granted, reckoning.show_on_right),
    (hooks.collecting, personal.collect),
    (hooks.erasing, personal.erase),
)

JOBS = (every(timedelta(minutes=10), flags.scan_for_patterns),)

CHECKS = ((reckoning.counts_match_submissions, _("Trust matches the decided submissions")),)
