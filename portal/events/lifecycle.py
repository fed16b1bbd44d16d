"""Drafting, editing, publishing and canceling events."""

import uuid
from collections.abc import Mapping
from typing import Any

from portal.accounts import users
from portal.audit import log
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _, ngettext
from portal.events import fields, notifications, permissions, registrations, slots, states
from portal.events.states import Step
from portal.models import LogEvent, Values, labels
from portal.models.events import Attendance, CommunityEvent, CommunityEventCode, Presenter
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing

NOTIFY_ON = ("title", "place", *fields.WHEN, "leisure")


class ChangedMeanwhile(Conflict):
    """Somebody else changed the same fields. `present` holds their current values."""

    def __init__(self, present: Values) -> None:
        names = ", ".join(str(labels.field(name)) for name in present)
        super().__init__(
            _(
                "Somebody changed this meanwhile: %(fields)s. Save again to overwrite it.",
                fields=names,
            )
        )
        self.present = present


def create(raw: Mapping[str, Any], *, actor: Actor) -> CommunityEvent:
    """Create a draft, or with `published` a published event. Raises `Invalid` or `Conflict`.

    The creator is always a presenter, unless they are an administrator who names only others.
    """
    with writing(actor) as policy:
        me = [policy.user.username] if policy.user else []
        blank = dict.fromkeys(fields.DETAILS) | fields.DEFAULTS
        clean = fields.parse({**blank, "timezone": policy.zone.key, "presenters": me, **raw})
        event = CommunityEvent(uid=str(uuid.uuid4()))
        fields.assign(event, clean)
        event.save()
        new = log.without_empty(_log_values(clean))
        log.row_event(LogEvent.ADDED, event, actor=actor, about=policy.user_id, new=new)
        presenters = clean["presenters"] + ([] if policy.is_admin else me)
        _set_presenters(policy, event, [], presenters)
        if step := states.step_for(event, clean):
            _apply_step(policy, event, step)
        event.save()
        return event


def change(
    event_id: object, raw: Mapping[str, Any], *, actor: Actor, base: Values | None = None
) -> CommunityEvent:
    """Edit an event, and publish, unpublish or cancel it if `published` or `canceled` say so.

    `base` holds the values that the caller saw: fields that still equal it are not written. Raises
    `NotAllowed`, `Invalid`, `ChangedMeanwhile` or another `Conflict`.
    """
    with writing(actor) as policy:
        event = permissions.load_for_editing(policy, event_id)
        clean, before = fields.parse(raw), fields.values_of(event)
        step = states.step_for(event, clean)
        changes = _changes(before, clean, base or {})
        if not changes and step is None:
            return event

        after, was_over = before | changes, event.is_over
        fields.assign(event, after)
        _check_capacity(event, changes)
        event.revision, event.updated_at = event.revision + 1, policy.at
        old, new = log.differences(_log_values(before), _log_values(after))
        if new:
            log.row_event(
                LogEvent.CHANGED, event, actor=actor, about=policy.user_id, old=old, new=new
            )
        _set_presenters(policy, event, before["presenters"], after["presenters"])
        if step:
            _apply_step(policy, event, step)
        if step is Step.CANCEL:
            notifications.canceled(event)
        elif changes.keys() & NOTIFY_ON and not (event.canceled or (was_over and event.is_over)):
            notifications.changed(event)
        slots.settle(event)
        return event


def _changes(current: Values, wanted: Values, base: Values) -> Values:
    seen = current | base
    changes = {
        name: value
        for name, value in wanted.items()
        if name in current and value not in (current[name], seen[name])
    }
    if clashes := [name for name in changes if seen[name] != current[name]]:
        raise ChangedMeanwhile(log.pick(current, clashes))
    return changes


def _check_capacity(event: CommunityEvent, changes: Values) -> None:
    held = slots.holders(event).count()
    if held <= event.maximum_participants:
        return
    if changes.get("leisure"):
        cause = _(
            "In a leisure event, rejected registrations hold a slot too. That makes %(held)d, "
            "so raise the maximum.",
            held=held,
        )
    else:
        cause = ngettext(
            "%(num)d slot is held, so the maximum cannot be lower.",
            "%(num)d slots are held, so the maximum cannot be lower.",
            held,
        )
    raise Invalid.at({"maximum_participants": cause})


def _apply_step(policy: Policy, event: CommunityEvent, step: Step) -> None:
    name, value = states.FLAGS[step]
    setattr(event, name, value)
    code, old, new = states.CODES[step], {name: not value}, {name: value}
    log.row_event(code, event, actor=policy.actor, about=policy.user_id, old=old, new=new)


def _set_presenters(
    policy: Policy, event: CommunityEvent, before: list[str], after: list[str]
) -> None:
    """Log each presenter in a separate entry, so that erasing a person finds their name."""
    for name in sorted({*before} ^ {*after}):
        user, who = users.get_by_name(name), {"user": name}
        if name in before:
            Presenter.delete().where(Presenter.event == event, Presenter.user == user).execute()
            code = CommunityEventCode.PRESENTER_REMOVED
            log.row_event(code, event, actor=policy.actor, about=user.id, old=who)
            continue
        if not user.is_active:
            raise Invalid.at({"presenters": _("The account %(name)s is not active.", name=name)})
        registration = registrations.find(event, user.id)
        if registration and registration.attendance is not Attendance.CANCELED:
            cause = _("%(name)s has registered, and must cancel that to present.", name=name)
            raise Invalid.at({"presenters": cause})
        Presenter.create(event=event, user=user)
        code = CommunityEventCode.PRESENTER_ADDED
        log.row_event(code, event, actor=policy.actor, about=user.id, new=who)


def _log_values(details: Values) -> Values:
    """Log date and time as one `start`, because `date` in the log means a contribution's day."""
    rest = [name for name in fields.DETAILS if name not in ("title", "date", "time_begin")]
    start = f"{details['date']} {details['time_begin']}"
    return {"title": details["title"], "start": start, **log.pick(details, rest)}
