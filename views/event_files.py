"""An event's files, as the pages and the API both send them."""

from flask import Response

from portal.access import visible
from portal.events import calendars, participants, scopes
from portal.views import identity


def calendar(event_id: object) -> Response:
    event = visible.one(scopes.events(identity.policy()), event_id)
    return _download(calendars.of_event(event), calendars.MIMETYPE, f"event-{event.date}.ics")


def participant_list(event_id: object) -> Response:
    content = participants.as_csv(identity.policy(), event_id)
    return _download(content, "text/csv", "participants.csv")


def _download(content: str | bytes, mimetype: str, name: str) -> Response:
    response = Response(content, mimetype=mimetype)
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response
