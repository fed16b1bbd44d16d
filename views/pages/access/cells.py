"""Table cells that the lists of rights, invitations and representatives share."""

from datetime import datetime

from markupsafe import Markup

from portal.core.i18n import _
from portal.views.web import formatting, identity


def period_badge(starts: datetime, ends: datetime | None) -> Markup:
    at = identity.policy().at
    if ends and ends <= at:
        return formatting.badge(_("Ended"), "secondary")
    if starts > at:
        return formatting.badge(_("Not begun"), "primary")
    return formatting.badge(_("In force"), "success")


def stacked(text: object, below: object = "", badge: str = "") -> Markup:
    """A cell of two lines. `badge` stands in for the status column that a phone leaves out."""
    parts = {
        "{}": text,
        '<div class="small text-body-secondary">{}</div>': below,
        '<div class="d-md-none">{}</div>': badge,
    }
    return Markup().join(Markup(frame).format(part) for frame, part in parts.items() if part)  # noqa: S704
