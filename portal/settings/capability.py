"""What `settings` adds to the portal."""

from portal import settings
from portal.core.registry import Capability
from portal.settings.remote_hosts import RemoteHosts

CAPABILITY = Capability(
    name="settings",
    views=("portal.views.pages.settings.administration:SECTIONS",),
    blueprints=("portal.views.api.administration:blueprint",),
    settings=(settings.Moderation, settings.Rewards, RemoteHosts),
)
