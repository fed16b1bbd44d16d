"""Opening an uploaded picture, and downloading a file."""

from flask import Blueprint
from werkzeug.wrappers import Response

from portal.attachments import uploading
from portal.views.web import downloads, identity

blueprint = Blueprint("attachments", __name__, url_prefix="/files/<token>")


@blueprint.get("")
def content(token: str) -> Response:
    return downloads.stored_file(uploading.load(identity.policy(), token))


@blueprint.get("/thumbnail")
def thumbnail(token: str) -> Response:
    return downloads.stored_file(uploading.load(identity.policy(), token), thumbnail=True)
