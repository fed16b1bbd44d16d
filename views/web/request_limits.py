"""Making waitress refuse a body that is too large before it has received it.

waitress gives the application a request only once it is whole, and has one limit for all paths.
"""

import contextlib
import socket
import time
from collections.abc import Callable
from typing import Any

from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from portal.views.web.limits import LINGER_SECONDS

SHORTEST_CHUNK = len(b"1\r\nx\r\n")

Limit = Callable[[str, str], int]
"""The most bytes that a method and a path take."""


class Parser(HTTPRequestParser):
    """Hands an oversized request on without its body, for the application to refuse by its size."""

    path: str
    headers: dict[str, str]

    def __init__(self, adjustments: Any, channel: "Channel") -> None:
        super().__init__(adjustments)
        self.channel, self.largest = channel, 0

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        if self.error or self.body_rcv is None:
            return consumed
        self.largest = self.largest or self.channel.limit(str(self.command).upper(), self.path)
        # The chunks' own headers do not count, as long as there is content between them.
        size = max(
            self.content_length, len(self.body_rcv), self.body_bytes_received // SHORTEST_CHUNK
        )
        if size <= self.largest:
            return consumed
        self.close()
        self.body_rcv, self.completed, self.expect_continue = None, True, False
        # Nothing after this on the connection may be taken for a request.
        self.headers.update(CONTENT_LENGTH=str(size), CONNECTION="close")
        self.channel.has_unread_body = True
        return len(data)


class Channel(HTTPChannel):
    has_unread_body = False
    parser_class: Any
    _map: Any

    def __init__(self, *arguments: Any, limit: Limit, **options: Any) -> None:
        self.limit = limit
        self.parser_class = lambda adjustments: Parser(adjustments, self)
        super().__init__(*arguments, **options)

    def handle_close(self) -> None:
        if self.has_unread_body and self.connected and self.socket:
            with contextlib.suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
                Drain(self.socket.dup(), self._map)
        super().handle_close()


class Drain(wasyncore.dispatcher):
    """Throws away what is still being sent. Closing at once would reset the connection, and a
    browser would show that in place of the answer."""

    def __init__(self, connection: socket.socket, channels: Any) -> None:
        self.ends = time.monotonic() + LINGER_SECONDS
        super().__init__(connection, channels)

    def readable(self) -> bool:
        if is_over := time.monotonic() > self.ends:
            self.close()
        return not is_over

    def writable(self) -> bool:
        return False

    def handle_read(self) -> None:
        self.recv(1 << 18)

    def handle_close(self) -> None:
        self.close()
