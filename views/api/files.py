"""Pictures and files: upload one, then write the returned value into its field."""

from typing import Any

from apiflask import APIBlueprint
from flask import request
from pydantic import BaseModel, Field
from werkzeug.wrappers import Response

from portal.attachments import uploading
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.files import pictures, store
from portal.models.files import StoredFile
from portal.views.api.schemas import Time, Values
from portal.views.web import downloads, identity
from portal.views.web.request_limits import takes_files

blueprint = APIBlueprint("api_files", __name__, tag="Records")

BYTES = {"schema": {"type": "string", "format": "binary"}}
FILE_RESPONSE: dict[int | str, Any] = {
    200: {
        "description": "A picture as WebP, or a file as it was uploaded",
        "content": {pictures.MEDIA_TYPE: BYTES, "application/octet-stream": BYTES},
    }
}


class StoredFileIn(BaseModel):
    name: str = Field("upload", description="The file's name.")


class StoredFileOut(BaseModel):
    value: str = Field(description="What a record holds in the field.")
    name: str
    size: int = Field(description="In bytes, as stored.")
    is_picture: bool
    uploaded_at: Time


def _file(file: StoredFile) -> Values:
    facts = ("name", "size", "is_picture", "uploaded_at")
    return {"value": file.token, **{name: getattr(file, name) for name in facts}}


@blueprint.post("/targets/<target>/fields/<field>/files")
@blueprint.input(StoredFileIn, location="query", arg_name="args")
@blueprint.output(StoredFileOut, 201)
@takes_files(store.LARGEST_FILE)
def upload_file(target: str, field: str, args: StoredFileIn) -> Values:
    """Upload a picture or a file for a field

    The body is the file itself, of up to 20 MB. Write the returned `value` into the field within
    a day.
    """
    if request.mimetype == "multipart/form-data":
        raise Invalid(_("Send the file itself as the body, as `curl --data-binary @FILE` does."))
    content = request.get_data()
    return _file(uploading.upload(target, field, args.name, content, actor=identity.actor()))


@blueprint.get("/files/<value>")
@blueprint.output(StoredFileOut)
def get_file(value: str) -> Values:
    """Get the name and size of a picture or a file"""
    return _file(uploading.load(identity.policy(), value))


@blueprint.get("/files/<value>/content")
@blueprint.doc(responses=FILE_RESPONSE)
def download_file(value: str) -> Response:
    """Download a picture or a file"""
    return downloads.stored_file(uploading.load(identity.policy(), value))


@blueprint.get("/files/<value>/thumbnail")
@blueprint.doc(responses=FILE_RESPONSE)
def download_thumbnail(value: str) -> Response:
    """Download a picture's thumbnail"""
    return downloads.stored_file(uploading.load(identity.policy(), value), thumbnail=True)
