"""The other servers from which a page may load map tiles and pictures. At first there are none.

Only what `HOST` matches can reach a content security policy.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.settings import SettingGroup, setting

HOST = re.compile(r"(\*\.)?[a-z0-9-]{1,63}(\.[a-z0-9-]{1,63})*")
ADDRESS = re.compile(
    r"(?:(?P<scheme>https?)://)?(?P<host>[^/?#:@\\\s]+)(?::(?P<port>[0-9]{1,5}))?(?P<rest>[/?#].*)?",
    re.IGNORECASE,
)
PLACEHOLDER = re.compile(r"\{(?:[sxyzr]|-y)\}")
"""Those that Leaflet fills in."""

SUBDOMAINS = "abc"
USUAL_PORTS = {"http": 80, "https": 443}
MOST_HOSTS = 20
"""They all go into one header, whose length proxies limit."""


class Origin(NamedTuple):
    """`host` may begin with `*.`, for any host below the rest."""

    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        port = "" if self.port == USUAL_PORTS[self.scheme] else f":{self.port}"
        return f"{self.scheme}://{self.host}{port}"

    def covers(self, other: "Origin") -> bool:
        is_below = self.host.startswith("*.") and other.host.endswith(self.host[1:])
        return other._replace(host=self.host) == self and (is_below or other.host == self.host)


def _origins(address: str) -> list[Origin]:
    """None if it is malformed, and one for each scheme if it names none."""
    if not (parts := ADDRESS.fullmatch(address)) or int(parts["port"] or 0) > 65_535:
        return []
    try:
        host = parts["host"].encode("idna").decode().lower()
    except UnicodeError:
        return []
    if not HOST.fullmatch(host) or len(host) > 253:
        return []
    schemes = [parts["scheme"].lower()] if parts["scheme"] else USUAL_PORTS
    return [Origin(name, host, int(parts["port"] or USUAL_PORTS[name])) for name in schemes]


def _origin_of(url: str) -> Origin | None:
    """The one server that a whole address names."""
    found = _origins(url)
    return found[0] if len(found) == 1 and "*" not in found[0].host else None


def _parse_tile_url(raw: Any) -> str:
    if parsers.is_blank(raw):
        return ""
    url = parsers.text(raw, longest=500)
    if re.search(r"[{}\s]", PLACEHOLDER.sub("", url)):
        raise ValueError(_("The address may hold no space, and in braces only z, x, y, s and r."))
    if not _origin_of(url.replace("{s}", SUBDOMAINS[0])):
        raise ValueError(_("Enter an address that begins with https:// and a server's name."))
    if not {"{z}", "{x}", "{y}"} <= set(PLACEHOLDER.findall(url.replace("{-y}", "{y}"))):
        raise ValueError(_("The address needs {z}, {x} and {y}, which say which tile is meant."))
    return url


def _parse_attribution(raw: Any) -> str:
    return "" if parsers.is_blank(raw) else parsers.text(raw, longest=500)


def _parse_hosts(raw: Any) -> str:
    typed = "" if parsers.is_blank(raw) else parsers.text(raw, longest=2000, lines=True)
    hosts = list(dict.fromkeys(host.rstrip("/") for host in typed.replace(",", " ").split()))
    for host in hosts:
        parts = ADDRESS.fullmatch(host)
        if not parts or parts["rest"] or not _origins(host):
            cause = _("“%(name)s” is not a server's name, such as images.example.org.", name=host)
            raise ValueError(cause)
    if len(hosts) > MOST_HOSTS:
        raise ValueError(_("Name at most %(most)d servers.", most=MOST_HOSTS))
    return "\n".join(hosts)


@dataclass(frozen=True)
class RemoteHosts(SettingGroup):
    title = lazy("Maps and pictures")

    tile_url: str = setting(
        "",
        _parse_tile_url,
        lazy("Address of the map tiles"),
        description=lazy(
            "Without one, no maps are shown. That server learns who looks at which area. "
            "OpenStreetMap's is https://tile.openstreetmap.org/{z}/{x}/{y}.png"
        ),
    )
    tile_attribution: str = setting(
        "",
        _parse_attribution,
        lazy("Credit below each map"),
        description=lazy(
            "Plain text, in which addresses become links. For OpenStreetMap: "
            "© OpenStreetMap contributors, https://www.openstreetmap.org/copyright"
        ),
    )
    picture_hosts: str = setting(
        "",
        _parse_hosts,
        lazy("Servers from which pictures may load"),
        description=lazy(
            "One on each line, such as images.example.org or *.example.org. "
            "A picture on any other server is shown as a link."
        ),
        rows=3,
    )

    @property
    def tile_origins(self) -> list[Origin]:
        urls = dict.fromkeys(self.tile_url.replace("{s}", letter) for letter in SUBDOMAINS)
        return [origin for url in urls for origin in _origins(url)]

    @cached_property
    def picture_origins(self) -> list[Origin]:
        return [origin for host in self.picture_hosts.split() for origin in _origins(host)]

    def allows(self, url: str) -> bool:
        """Whether a page may load the picture at this address."""
        origin = _origin_of(url)
        return origin is not None and any(known.covers(origin) for known in self.picture_origins)


def allows(url: str) -> bool:
    """`RemoteHosts.allows` under the present settings, which it reads anew."""
    return RemoteHosts.current().allows(url)
