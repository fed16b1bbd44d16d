"""Stored files. They are downloaded and never rendered, unless Steward encoded them as pictures."""

import io

from flask import send_file
from werkzeug.wrappers import Response

from portal.files import pictures, store
from portal.models.files import StoredFile
from portal.policy import scopes


def download(name: str, content: bytes, media_type: str = "application/octet-stream") -> Response:
    """Pass a `media_type` only for a file that Steward made. A user's own could name a script."""
    return send_file(io.BytesIO(content), media_type, as_attachment=True, download_name=name)


def stored_file(file: StoredFile, *, thumbnail: bool = False) -> Response:
    """Raises NotFound for the thumbnail of what is no picture."""
    if (content := store.read(file, thumbnail=thumbnail)) is None:
        raise scopes.not_found()
    if file.is_picture:
        return send_file(io.BytesIO(content), pictures.MEDIA_TYPE, download_name=file.name)
    return download(file.name, content)
