"""An event's files, as the pages and the API both send them."""

from flask import Response

from portal.events import ical, participants, permissions
from portal.views.web import exporting, identity


def calendar(event_id: object) -> Response:
    event = permissions.load(identity.policy(), event_id)
    response = Response(ical.event_file(event), mimetype=ical.MIMETYPE)
    response.headers.set("Content-Disposition", "attachment", filename=f"event-{event.date}.ics")
    return response


def participant_list(event_id: object, file_format: str | None) -> Response:
    file_format = exporting.require_format(file_format or "csv")
    pieces = participants.export(identity.policy(), event_id, file_format)
    return exporting.download("participants", file_format, pieces)
