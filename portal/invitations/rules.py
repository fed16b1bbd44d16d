"""A resource's own settings: its workflow, its mail text and how often it is reviewed."""

from collections.abc import Mapping
from datetime import timedelta
from functools import partial
from typing import Any

from portal.audit import log
from portal.core import parsers
from portal.invitations import notifications, resources, workflows
from portal.invitations.resources import Resource
from portal.models import Audience, Group, LogEvent
from portal.models.invitations import ResourceRule
from portal.policy.policy import Actor
from portal.policy.transaction import writing

FIELDS = ("workflow", "mail_text", "review_days")


def workflow(resource: Resource) -> str:
    return resources.rule_value(resource, "workflow") or workflows.DEFAULT


def change(resource: Resource, raw: Mapping[str, Any], *, actor: Actor) -> ResourceRule:
    """A blank value restores the target's or the default. Raises `NotAllowed` or `Invalid`."""
    field_parsers: dict[str, Any] = {
        "workflow": partial(parsers.choice, workflows.installed()),
        "mail_text": notifications.INVITED.parse_body,
        "review_days": lambda raw: parsers.integer(raw, least=1, most=3650),
    }
    with writing(actor) as policy:
        resource.require_approver(policy)
        resource.require_record()
        blank = {name: None for name in FIELDS if name in raw and parsers.is_blank(raw[name])}
        given = {name: raw[name] for name in raw if name not in blank}
        clean = parsers.check(field_parsers, given) | blank
        # The admin of one record must not get round a stricter workflow of the whole target.
        rule = resources.rule_of(resource)
        if resource.key and clean.get("workflow", rule.workflow) != rule.workflow:
            Resource(resource.target).require_approver(policy)

        before = log.snapshot(rule, FIELDS)
        for name, value in clean.items():
            setattr(rule, name, value)
        old, new = log.differences(before, log.snapshot(rule, FIELDS))
        if new:
            if "review_days" in new:
                days = rule.review_days
                rule.review_due = policy.at + timedelta(days=days) if days else None
            rule.save()
            write_log(LogEvent.CHANGED, resource, actor=actor, old=old, new=new)
        return rule


def write_log(event: Any, resource: Resource, *, actor: Actor, **content: Any) -> None:
    """Write a log entry about a resource, visible to those who may grant access to it."""
    group = resource.group
    place = (Group, str(group.id)) if group else (str(resource.target), resource.key)
    details = {"name": group.name} if group else None
    log.write(event, *place, actor=actor, audience=Audience.GRANTERS, details=details, **content)
