"""Sending a list as a file."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from flask import Response, request, stream_with_context
from markupsafe import Markup

from portal.accounts import throttle
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.tabular import exports
from portal.views.web import formatting, identity


def require_format(file_format: str) -> str:
    if file_format not in exports.FORMATS:
        raise Invalid(_("Choose one of: %(names)s.", names=", ".join(exports.FORMATS)))
    return file_format


def download(
    name: str, file_format: str, pieces: Iterator[bytes], *, bom: bool | None = None
) -> Response:
    """`bom` gives a CSV a byte-order mark. A page asks for that in its address."""
    throttle.count_export(identity.actor())
    if request.args.get("bom") == "1" if bom is None else bom:
        pieces = exports.with_byte_order_mark(pieces, file_format)
    response = Response(stream_with_context(pieces), mimetype=exports.FORMATS[file_format])
    filename = quote(f"{name}.{file_format}", safe="")
    response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{filename}"
    return response


def cell_value(value: Any) -> Any:
    """A list's cell for a file: what the page says, but numbers and times fit for computing."""
    match value:
        case None | bool():
            return value
        case int() if type(value) is int:
            return value
        case datetime():
            return value.astimezone(identity.zone()).isoformat(" ", "seconds")
        case date() | Decimal():
            return str(value)
    if value == "" or (shown := formatting.show(value)) == formatting.show(None):
        return None
    return shown.striptags() if isinstance(shown, Markup) else str(shown)
