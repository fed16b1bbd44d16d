"""What the API's routes for statements have in common."""

import base64
from datetime import date
from typing import Any

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.models.statements import DispatchMethod, Statement, Task
from portal.statements import departments, details, letters, listing, permissions
from portal.statements.permissions import Ability
from portal.views.api.schemas import Body, Name, Time, Values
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


class DetailsIn(Body):
    title: str | None = None
    type: str | None = None
    reference: str | None = None
    received_on: str | None = Field(None, description="An ISO date.")
    due_on: str | None = Field(None, description="An ISO date.")
    city: str | None = None
    district: str | None = None
    contact_organisation: str | None = None
    contact_name: str | None = None
    contact_street: str | None = None
    contact_postal_code: str | None = None
    contact_city: str | None = None
    contact_country: str | None = None
    contact_email: str | None = None
    departments: list[str] = []


class StatementOut(BaseModel):
    id: int
    title: str
    type: str | None
    reference: str | None
    received_on: date
    due_on: date | None
    urgency: listing.Urgency | None
    city: str | None
    district: str | None
    task: Task
    task_since: Time
    claimed_by: Name | None
    is_negative: bool
    sent_by: DispatchMethod | None


class DepartmentOut(BaseModel):
    name: str
    done_by: Name | None
    done_at: Time | None


class StatementDetailsOut(StatementOut):
    contact_organisation: str | None
    contact_name: str | None
    contact_street: str | None
    contact_postal_code: str | None
    contact_city: str | None
    contact_country: str | None
    contact_email: str | None
    departments: list[DepartmentOut]
    mail: int | None = Field(description="The request, under `/inbox`.")
    message_id: str | None
    letter_sha256: str | None = Field(description="Of the letter that was handed in.")
    allowed: list[str] = Field(description="What the caller may do in the present task.")


def guarded_blueprint(name: str, tag: str, ability: Ability) -> APIBlueprint:
    """A blueprint whose routes all require the permission for `ability`."""
    blueprint = APIBlueprint(name, __name__, tag=tag)
    blueprint.before_request(lambda: permissions.require(identity.policy(), ability))
    return blueprint


def base64_size(size: int) -> int:
    return size * 3 // 2


def serialize_summary(statement: Statement) -> Values:
    names = (*details.LABELS, "id", "task", "task_since", "is_negative", "sent_by")
    return {
        **{name: getattr(statement, name) for name in names},
        "urgency": listing.urgency(identity.policy(), statement),
        "claimed_by": statement.claimant,
    }


def serialize(statement: Statement) -> Values:
    letter = letters.frozen(statement)
    allowed = permissions.allowed(identity.policy(), statement)
    return serialize_summary(statement) | {
        "departments": [
            {"name": part.group.name, "done_by": part.done_by, "done_at": part.done_at}
            for part in departments.involved(statement)
        ],
        "mail": statement.mail_id,
        "message_id": statement.mail and statement.mail.message_id,
        "letter_sha256": letter and letter.digest,
        "allowed": sorted(ability.name.lower() for ability in allowed),
    }
