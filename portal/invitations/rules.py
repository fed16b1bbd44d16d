"""What a resource chooses for itself: its workflow, its mail text and how often it is reviewed."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from portal import values
from portal.access.policy import Actor
from portal.audit import log
from portal.errors import Invalid
from portal.i18n import _
from portal.invitations import texts, workflows
from portal.invitations.resources import Resource
from portal.models import Audience, Event, Group
from portal.models.invitations import Cause, ResourceRule
from portal.writing import writing

FIELDS = ("workflow", "mail_text", "review_days")


def own(resource: Resource) -> ResourceRule:
    return ResourceRule.get_or_none(resource.is_in(ResourceRule)) or ResourceRule(
        **resource.columns
    )


def workflow(resource: Resource) -> str:
    return _inherited(resource, "workflow") or workflows.DEFAULT


def mail_text(resource: Resource) -> str | None:
    return _inherited(resource, "mail_text")


def change(resource: Resource, raw: Mapping[str, Any], *, actor: Actor) -> ResourceRule:
    """A blank value goes back to the target's choice, or to Steward's."""
    parsers = {
        "workflow": _workflow,
        "mail_text": texts.INVITED.parse_body,
        "review_days": lambda raw: values.integer(raw, least=1, most=3650),
    }
    with writing(actor) as policy:
        resource.require_approver(policy)
        if not resource.exists():
            raise Invalid.at({"key": str(Cause.RECORD_GONE.label)})
        blank = {name: None for name in FIELDS if name in raw and values.is_blank(raw[name])}
        clean = values.check(parsers, {name: raw[name] for name in raw if name not in blank})
        # Or whoever holds one record could get round a stricter workflow of the whole target.
        rule = own(resource)
        if resource.key and (clean | blank).get("workflow", rule.workflow) != rule.workflow:
            Resource(resource.target).require_approver(policy)

        before = log.snapshot(rule, FIELDS)
        for name, value in (clean | blank).items():
            setattr(rule, name, value)
        after = log.snapshot(rule, FIELDS)
        if changed := [name for name in FIELDS if before[name] != after[name]]:
            if "review_days" in changed:
                days = rule.review_days
                rule.review_due = policy.at + timedelta(days=days) if days else None
            rule.save()
            write_log(
                Event.CHANGED,
                resource,
                actor=actor,
                old=log.pick(before, changed),
                new=log.pick(after, changed),
            )
        return rule


def write_log(event: Any, resource: Resource, *, actor: Actor, **content: Any) -> None:
    """An entry about a resource, for those who may grant there."""
    group = resource.group
    place = (log.name_of(Group), str(group.id)) if group else (str(resource.target), resource.key)
    log.write(event, *place, actor=actor, audience=Audience.GRANTERS, **content)


def _inherited(resource: Resource, name: str) -> str | None:
    chosen: str | None = getattr(own(resource), name)
    return chosen or (_inherited(Resource(resource.target), name) if resource.key else None)


def _workflow(raw: object) -> str:
    if raw not in list(workflows.every()):
        raise ValueError(_("Choose one of: %(names)s.", names=", ".join(workflows.every())))
    return str(raw)
