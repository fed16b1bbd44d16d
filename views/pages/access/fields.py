"""Form fields for a target, a record and a period, and reading a resource from the URL."""

from functools import partial
from typing import Any

from flask import request, url_for
from flask_wtf import FlaskForm

from portal.access import formatting
from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.invitations.resources import Resource
from portal.models import Group, Level, Target, labels
from portal.policy import scopes
from portal.records import tables
from portal.views.admin import filters, forms, lookup
from portal.views.web import identity

CUSTOM = "custom"
GROUP = "group:"
LENGTHS = ("8h", "1d", "7d", "30d", "90d", "365d")

GRANTERS = identity.PolicyPermission(lambda policy: policy.holds_anywhere(Level.ADMIN))


def place(level: Level = Level.VIEWER, *, include_from_url: bool = False) -> dict[str, Any]:
    """A target and a record. `include_from_url` also offers those that the URL names."""
    targets = dict(filters.target_choices(level))
    target, key = request.values.get("target", ""), request.values.get("key")
    if include_from_url and target in [row.name for row in Target.select()]:
        targets.setdefault(target, labels.target(target))
    records: dict[str, str] = {}
    if table := tables.find(target if target in targets else first_target(level)):
        records = dict(lookup.first_records(table, [key])[0])
    if include_from_url and key:
        records.setdefault(key, _("Record %(key)s", key=key))
    url = url_for("lookup.records", target="TARGET")
    picker = {"data-lookup": url, "data-lookup-target": "target"}
    return {
        "target": forms.choice(labels.field("target"), targets.items()),
        "key": forms.choice(_("Record"), [("", _("All")), *records.items()], **picker),
    }


def first_target(level: Level = Level.VIEWER) -> str:
    names = [str(name) for name, _label in filters.target_choices(level)]
    return "product" if "product" in names else next(iter(names), "")


def place_from_url(level: Level = Level.VIEWER) -> dict[str, str | None]:
    target = request.args.get("target") or first_target(level)
    return {"target": target, "key": request.args.get("key")}


def level() -> Any:
    hint = _("Viewers look, editors propose, moderators decide, admins grant.")
    return forms.choice(labels.field("level"), filters.choices_of(Level), hint)


def group() -> dict[str, Any]:
    """A field for choosing a group in place of a person, if there are any groups."""
    names = [(name, name) for _id, name in group_choices()]
    return {"group": forms.choice(_("Or a group"), [("", "–"), *names])} if names else {}


def group_choices() -> filters.Choices:
    return [(group.id, group.name) for group in Group.select().order_by(Group.name)]


def parse_level(raw: str) -> Level:
    parser = partial(filters.member_of, Level)
    return Level(parsers.check({"level": parser}, {"level": raw})["level"])


def moment(label: str) -> Any:
    hint = _("Empty means now. The time zone is %(zone)s.", zone=identity.zone().key)
    return forms.text(label, hint, type="datetime-local")


def lengths() -> dict[str, str]:
    return {length: formatting.format_duration(length) for length in LENGTHS}


def period(no_end: str | None = None) -> dict[str, Any]:
    choices = lengths() | {"": no_end or _("No end"), CUSTOM: _("Through a certain day")}
    return {
        "valid_from": moment(labels.field("valid_from")),
        "lasts": forms.choice(_("For how long"), choices.items()),
        "valid_to": forms.text(_("Last day"), type="date", **{"data-when": f"lasts={CUSTOM}"}),
    }


def end_of(form: FlaskForm) -> tuple[str | None, str | None]:
    """The chosen length, or else the chosen last day."""
    if form.lasts.data != CUSTOM:
        return form.lasts.data or None, None
    if not form.valid_to.data:
        raise Invalid.at({"valid_to": _("This is required.")})
    return None, form.valid_to.data


def group_from_url() -> Resource | None:
    """The group that the URL names as `resource=group:ID`."""
    if not (named := request.args.get("resource")):
        return None
    return Resource(group=scopes.one(scopes.groups(identity.policy()), named.removeprefix(GROUP)))


def arguments(resource: Resource) -> dict[str, str | None]:
    """The query arguments that name a resource."""
    if resource.group:
        return {"resource": f"{GROUP}{resource.group.id}"}
    return {"target": resource.target, "key": resource.key}
