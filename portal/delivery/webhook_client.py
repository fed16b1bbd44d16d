"""Calling a webhook.

`http.client` is used because it can be handed a socket: the name is looked up once, and the
address that was checked is the one connected to. It also follows no redirect and uses no proxy.
"""

import contextlib
import http.client
import socket
import threading
from collections.abc import Iterator
from datetime import UTC, timedelta
from email.utils import parsedate_to_datetime
from ipaddress import ip_address
from urllib.parse import SplitResult, urlsplit

from portal.core.tls import tls_context
from portal.delivery import webhook_networks, webhooks
from portal.delivery.errors import Gone, Postponed, Refused, Throttled, Unreachable
from portal.delivery.outbox import TIMEOUT_SECONDS, Handover
from portal.models import now
from portal.models.delivery import OutboxMessage, Webhook

PORTS = {"http": 80, "https": 443}
OVERLOADED = (429, 502, 504)
LONGEST_WAIT = timedelta(days=1)


def deliver(row: OutboxMessage, handover: Handover) -> None:
    """Raises `Refused` or `Postponed` unless the receiver has answered with success."""
    webhook = Webhook.get_by_id(row.webhook_id)
    body = str(row.body).encode()
    headers = {"Content-Type": "application/json", "User-Agent": "Steward"}
    headers |= webhooks.signature_headers(webhook, f"msg_{row.uid}", body)
    try:
        status, retry_after = _post(urlsplit(webhook.url), body, headers, handover)
    except (OSError, http.client.HTTPException) as error:
        # A garbled answer is not quoted: it may come from a service that speaks no HTTP.
        cause = str(error) if isinstance(error, OSError) else "The answer is not HTTP."
        raise Unreachable(cause) from None
    if 200 <= status < 300:
        return
    answer = f"HTTP {status} {http.client.responses.get(status, '')}".strip()
    if not Webhook.get_or_none(id=webhook.id, url=webhook.url):
        raise Postponed(f"{answer}, from the webhook's earlier address.")
    if 300 <= status < 400:
        raise Refused(f"{answer}. Redirects are not followed: give the webhook the new address.")
    if status == http.client.GONE:
        raise Gone(answer)
    if (pause := _parse_retry_after(retry_after)) or status in OVERLOADED:
        raise Throttled(answer, pause)
    raise Postponed(answer)


def _parse_retry_after(retry_after: str) -> timedelta | None:
    """What a Retry-After header asks for, in seconds or as a date (RFC 9110, section 10.2.3)."""
    if retry_after.isascii() and retry_after.isdigit():
        pause = timedelta(seconds=min(float(retry_after), LONGEST_WAIT.total_seconds()))
    else:
        try:
            date = parsedate_to_datetime(retry_after)
        except (ValueError, OverflowError):
            return None
        pause = date.replace(tzinfo=date.tzinfo or UTC) - now()
    return min(pause, LONGEST_WAIT) if pause > timedelta(0) else None


def _post(
    url: SplitResult, body: bytes, headers: dict[str, str], handover: Handover
) -> tuple[int, str]:
    """The answer's status and its Retry-After header."""
    host, port = url.hostname or "", url.port or PORTS[url.scheme]
    connection = http.client.HTTPConnection(host, port)
    connection.default_port = PORTS[url.scheme]
    is_tls = url.scheme == "https"
    with (
        _connect(host, port, encrypted=is_tls) as raw,
        _deadline(raw),
        contextlib.closing(connection),
    ):
        connection.sock = tls_context().wrap_socket(raw, server_hostname=host) if is_tls else raw
        path = (url.path or "/") + (f"?{url.query}" if url.query else "")
        handover.commit()
        connection.request("POST", path, body, headers)
        with connection.getresponse() as response:
            return response.status, response.headers.get("Retry-After", "").strip()


def _connect(host: str, port: int, *, encrypted: bool) -> socket.socket:
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    for address in (ip_address(sockaddr[0]) for *_, sockaddr in found):
        if not webhook_networks.may_reach(address):
            raise Refused(f"{host} is not public, and STEWARD_WEBHOOK_NETWORKS does not allow it.")
        if not encrypted and not webhook_networks.is_listed(address):
            raise Refused("Use https:// outside the networks in STEWARD_WEBHOOK_NETWORKS.")
    failure = OSError(f"{host} has no address.")
    for family, kind, protocol, _name, sockaddr in found:
        try:
            with contextlib.ExitStack() as on_failure:
                connection = on_failure.enter_context(socket.socket(family, kind, protocol))
                connection.settimeout(TIMEOUT_SECONDS)
                connection.connect(sockaddr)
                on_failure.pop_all()
                return connection
        except OSError as error:
            failure = error
    raise failure


@contextlib.contextmanager
def _deadline(connection: socket.socket) -> Iterator[None]:
    """A socket's timeout is for each read, so alone it would let a server answer byte by byte."""
    is_cut = threading.Event()

    def cut() -> None:
        is_cut.set()
        with contextlib.suppress(OSError):
            duplicate.shutdown(socket.SHUT_RDWR)

    with connection.dup() as duplicate:
        timer = threading.Timer(TIMEOUT_SECONDS, cut)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            if is_cut.is_set():  # whatever was read until then is only part of an answer
                raise TimeoutError("The answer timed out.")
