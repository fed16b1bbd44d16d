"""What the API's routes for statements have in common."""

import base64
from typing import Any

from apiflask import APIBlueprint
from pydantic import Field

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.statements import permissions
from portal.statements.permissions import Ability
from portal.views.api.schemas import Body
from portal.views.web import identity

FILE_RESPONSE: dict[int | str, Any] = {
    200: {
        "description": "The file",
        "content": {
            f"application/{kind}": {"schema": {"type": "string", "format": "binary"}}
            for kind in ("pdf", "zip", "octet-stream")
        },
    }
}


class FileIn(Body):
    name: str
    content: str = Field(description="The file in Base64.")

    def decoded(self) -> bytes:
        try:
            return base64.b64decode("".join(self.content.split()), validate=True)
        except ValueError:
            raise Invalid.at({"content": _("This is not Base64.")}) from None


def guarded_blueprint(name: str, tag: str, ability: Ability) -> APIBlueprint:
    """A blueprint whose routes all require the permission for `ability`."""
    blueprint = APIBlueprint(name, __name__, tag=tag)
    blueprint.before_request(lambda: permissions.require(identity.policy(), ability))
    return blueprint


def base64_size(size: int) -> int:
    return size * 3 // 2
