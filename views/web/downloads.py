"""Stored files, which are downloaded and never rendered."""

import io

from flask import send_file
from werkzeug.wrappers import Response


def download(name: str, content: bytes, media_type: str = "application/octet-stream") -> Response:
    """Pass a `media_type` only for a file that Steward made. A user's own could name a script."""
    return send_file(io.BytesIO(content), media_type, as_attachment=True, download_name=name)
