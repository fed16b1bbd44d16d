"""How much a request may carry, and that its body arrives whole, on any WSGI server."""

import contextlib
import io
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import IO, cast

from flask import Flask, Request, Response, request
from werkzeug.exceptions import LengthRequired, RequestEntityTooLarge
from werkzeug.utils import cached_property
from werkzeug.wsgi import LimitedStream

from portal.views.web import identity
from portal.views.web.identity import View

LARGEST_BODY = 2 * 1024 * 1024
LINGER_SECONDS = 10
"""How long the rest of a refused body is received and thrown away."""


class WholeBodyRequest(Request):
    """A request whose body is read whole or raises an error.

    Under gunicorn, werkzeug's own stream ends in silence at the limit, and where a sender stops
    short of its Content-Length.
    """

    _spool: IO[bytes] | None = None

    @cached_property
    def stream(self) -> IO[bytes]:
        largest = self.max_content_length or LARGEST_BODY
        if self.content_length is not None:
            if self.content_length > largest:
                raise RequestEntityTooLarge
            return cast(IO[bytes], LimitedStream(self.input_stream, self.content_length))
        if self.environ.get("wsgi.input_terminated"):
            self.stream = io.BytesIO()  # after an error, the rest must not pass for the body
            return self._receive(largest)
        if "Transfer-Encoding" in self.headers:
            raise LengthRequired  # this server cannot tell where the body ends
        return io.BytesIO()

    def close(self) -> None:
        super().close()
        if self._spool:
            self._spool.close()

    def _receive(self, largest: int) -> IO[bytes]:
        """Take in a body of unknown length, as waitress does before it calls the application."""
        self._spool = spool = tempfile.SpooledTemporaryFile(LARGEST_BODY)  # noqa: SIM115
        # Asked for more once it has given one byte too many, it raises RequestEntityTooLarge.
        shutil.copyfileobj(LimitedStream(self.input_stream, largest + 1, is_max=True), spool)
        spool.seek(0)
        return spool


def init_app(app: Flask) -> None:
    app.config.update(MAX_CONTENT_LENGTH=LARGEST_BODY, MAX_FORM_MEMORY_SIZE=LARGEST_BODY)
    app.before_request(_set_limit)
    app.after_request(_discard_unread_body)


def takes_files(size: int, only_if: Callable[[], bool] | None = None) -> Callable[[View], View]:
    """Let a view take files of `size` bytes in all, beside the usual body. Put it innermost.

    `only_if` is asked in each request whose body may be larger than usual.
    """

    def mark(view: View) -> View:
        view.largest_body = size + LARGEST_BODY  # type: ignore[attr-defined]
        view.takes_files_now = only_if  # type: ignore[attr-defined]
        return view

    return mark


def largest_body(app: Flask) -> int:
    """The most bytes that any view takes."""
    return max(map(_largest_for, app.view_functions.values()))


def _largest_for(view: object) -> int:
    return getattr(view, "largest_body", LARGEST_BODY)


def _set_limit() -> None:
    view = identity.current_view() if identity.is_signed_in() else None
    length, is_chunked = request.content_length or 0, "Transfer-Encoding" in request.headers
    only_if = getattr(view, "takes_files_now", None)
    if only_if and (is_chunked or length > LARGEST_BODY) and not only_if():
        view = None
    request.max_content_length = largest = _largest_for(view)
    if length > largest:
        raise RequestEntityTooLarge
    if is_chunked:
        _received = request.stream  # so that the limit also holds where a view reads no body


def _discard_unread_body(response: Response) -> Response:
    """Closing on a sender resets the connection, and it would see that in place of the answer."""
    has_body = request.content_length or "Transfer-Encoding" in request.headers
    if has_body and request.environ.get("wsgi.input_terminated"):
        response.call_on_close(partial(_drain, request.input_stream))
    return response


def _drain(body: IO[bytes]) -> None:
    deadline = time.monotonic() + LINGER_SECONDS
    with contextlib.suppress(OSError, ValueError):
        while time.monotonic() < deadline and body.read(1 << 16):
            pass
