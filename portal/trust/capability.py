"""What `trust` adds to the portal."""

from datetime import timedelta

from portal.core import signals
from portal.core.i18n import lazy_gettext as _
from portal.core.registry import Capability
from portal.delivery.schedule import every
from portal.trust import jobs, privacy, reliability, scores, spot_checks

CAPABILITY = Capability(
    name="trust",
    views=("portal.views.pages.trust.sections:SECTIONS",),
    blueprints=("portal.views.pages.trust.sections:blueprint", "portal.views.api.trust:blueprint"),
    receivers=(
        (signals.decided, scores.count_verdict),
        (signals.decided, reliability.learn),
        (signals.decided, spot_checks.sample),
        (signals.withdrawn, reliability.learn_from_deleted),
        (signals.reverted, scores.count_revert),
        (signals.reverted, reliability.learn),
        (signals.reverted, spot_checks.overturn),
        (signals.granted, scores.copy_trust_to_right),
        (signals.collecting, privacy.collect),
        (signals.erasing, privacy.erase),
    ),
    jobs=(every(timedelta(minutes=10), jobs.scan_for_patterns),),
    settings=(scores.Trust,),
    checks=((scores.counts_match_submissions, _("Trust matches the decided submissions")),),
)
