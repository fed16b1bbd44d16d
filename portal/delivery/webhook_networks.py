"""Which addresses a webhook may reach: public ones, and the networks that the operator allows."""

from ipaddress import IPv4Address, IPv6Address, ip_network

from portal.core import config

IPAddress = IPv4Address | IPv6Address

NAT64 = ip_network("64:ff9b::/96")
NOT_PUBLIC = (ip_network("192.0.0.0/24"), ip_network("fec0::/10"))
"""Ranges that some versions of Python count as global."""


def may_reach(address: IPAddress) -> bool:
    return is_listed(address) or _is_public(_unwrapped(address))


def is_listed(address: IPAddress) -> bool:
    networks = config.current().webhook_networks.replace(",", " ").split()
    return any(_unwrapped(address) in ip_network(network) for network in networks)


def _is_public(address: IPAddress) -> bool:
    special = address.is_multicast or address.is_reserved
    return address.is_global and not special and not any(address in net for net in NOT_PUBLIC)


def _unwrapped(address: IPAddress) -> IPAddress:
    """The IPv4 address that an IPv6 one only carries, since that is where packets end up."""
    if isinstance(address, IPv4Address):
        return address
    if address in NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address
