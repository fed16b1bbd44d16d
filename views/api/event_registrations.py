"""Registrations for events, and the decisions on them."""

from typing import Literal

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.db.paging import By
from portal.events import approvals, permissions, registrations, slots
from portal.models import preload
from portal.models.events import Decision, EventRegistration
from portal.views.api.lists import Paging, list_of, paginate
from portal.views.api.schemas import Body, Id, Name, Time, Values, columns_of
from portal.views.web import identity

blueprint = APIBlueprint("api_event_registrations", __name__, tag="Events")

DecisionName = Literal["undecided", "approved", "rejected"]


class EventRegistrationIn(Body):
    waiting_list: bool = Field(False, description="Join the waiting list if no slot is free.")


class EventDecisionIn(Body):
    message: str | None = None
    seen: DecisionName | None = Field(
        None, description="The decision that the caller saw. Another one is a conflict."
    )

    def seen_decision(self) -> Decision | None:
        return Decision(self.seen) if self.seen else None


class EventDecisionsIn(EventDecisionIn):
    ids: list[Id]
    decision: Literal["approved", "rejected"]


class EventRegistrationOut(BaseModel):
    id: int
    event: int
    user: Name
    attendance: Literal["attending", "waiting", "canceled"]
    decision: DecisionName
    holds_slot: bool
    place_in_line: int | None = Field(description="On the waiting list: 1 moves up next.")
    decided_by: Name | None
    decided_at: Time | None = None
    message: str | None = Field(description="Only for the participant and those who decide.")
    created_at: Time


class EventDecisionsOut(BaseModel):
    done: list[int]
    skipped: dict[str, str] = Field(description="The reason for each id.")


class EventRegistrationQuery(Paging):
    event: Id | None = None
    decision: DecisionName | None = None
    to_decide: bool = Field(False, description="Only those that wait for the caller's decision.")


def _serialize_all(rows: list[EventRegistration]) -> list[Values]:
    policy = identity.policy()
    preload(rows, EventRegistration.event, EventRegistration.user, EventRegistration.decided_by)
    decidable, places = permissions.decidable_among(policy, rows), slots.places_in_line(rows)
    return [
        {
            **columns_of(row, EventRegistration.user, EventRegistration.decided_by),
            "attendance": row.attendance.value,
            "decision": row.decision.value,
            "holds_slot": slots.holds_slot(row.event, row),
            "place_in_line": places.get(row.id),
            "message": row.message if row.id in decidable or policy.is_user(row.user_id) else None,
        }
        for row in rows
    ]


def _serialize(row: EventRegistration) -> Values:
    return _serialize_all([row])[0]


def _decide(id: int, decision: Decision, body: EventDecisionIn) -> Values:
    actor, seen = identity.actor(), body.seen_decision()
    return _serialize(approvals.decide(id, decision, actor=actor, message=body.message, seen=seen))


@blueprint.get("/events/<int:id>/registration")
@blueprint.output(EventRegistrationOut)
def get_own_registration(id: int) -> Values:
    """Get your registration for an event"""
    event = permissions.load(identity.policy(), id)
    return _serialize(registrations.load_own(event, identity.actor()))


@blueprint.post("/events/<int:id>/registration")
@blueprint.input(EventRegistrationIn, arg_name="body")
@blueprint.output(EventRegistrationOut, 201)
def register_for_event(id: int, body: EventRegistrationIn) -> Values:
    """Register, attend again, or join the waiting list"""
    try:
        row = registrations.register(id, actor=identity.actor(), or_wait=body.waiting_list)
    except registrations.Full as full:
        how = _("To do so, send %(body)s.", body='{"waiting_list": true}')
        raise Conflict(f"{full} {how}") from None
    return _serialize(row)


@blueprint.delete("/events/<int:id>/registration")
@blueprint.output(EventRegistrationOut)
def cancel_registration(id: int) -> Values:
    """Cancel your registration, or leave the waiting list"""
    return _serialize(registrations.cancel(id, actor=identity.actor()))


@blueprint.get("/event-registrations")
@blueprint.input(EventRegistrationQuery, location="query", arg_name="args")
@blueprint.output(list_of(EventRegistrationOut))
def list_registrations(args: EventRegistrationQuery) -> Values:
    """List your registrations, those for your events and those that you decide"""
    select = approvals.waiting if args.to_decide else permissions.visible_registrations
    query = select(identity.policy())
    if args.event:
        query = query.where(EventRegistration.event == args.event)
    if args.decision:
        query = query.where(EventRegistration.decision == Decision(args.decision))
    return paginate(query, [By(EventRegistration.id)], args, serialize_all=_serialize_all)


@blueprint.post("/event-registrations/<int:id>/approve")
@blueprint.input(EventDecisionIn, arg_name="body")
@blueprint.output(EventRegistrationOut)
def approve_registration(id: int, body: EventDecisionIn) -> Values:
    """Approve a registration"""
    return _decide(id, Decision.APPROVED, body)


@blueprint.post("/event-registrations/<int:id>/reject")
@blueprint.input(EventDecisionIn, arg_name="body")
@blueprint.output(EventRegistrationOut)
def reject_registration(id: int, body: EventDecisionIn) -> Values:
    """Reject a registration"""
    return _decide(id, Decision.REJECTED, body)


@blueprint.post("/event-registrations/decisions")
@blueprint.input(EventDecisionsIn, arg_name="body")
@blueprint.output(EventDecisionsOut)
def decide_registrations(body: EventDecisionsIn) -> Values:
    """Approve or reject many registrations, skipping those that are refused"""
    outcome = approvals.decide_many(
        [(id, body.seen_decision()) for id in body.ids],
        Decision(body.decision),
        actor=identity.actor(),
        message=body.message,
    )
    skipped = {str(id): reason for id, reason in outcome.skipped.items()}
    return {"done": outcome.done, "skipped": skipped}
