"""The form that asks for access, invites, changes a level or removes, and what it leads to."""

from typing import Any

from flask import request
from flask_wtf import FlaskForm

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.invitations import create, roles
from portal.invitations.resources import Resource
from portal.models import Level, Role, RoleId, labels
from portal.models.invitations import InvitationType as Type
from portal.views.admin import filters, forms
from portal.views.pages.access import fields
from portal.views.web import identity

TITLES = {
    Type.REQUEST: lazy("Ask for access"),
    Type.INVITE: lazy("Invite"),
    Type.CHANGE_ROLE: lazy("Change a level"),
    Type.UNINVITE: lazy("Remove somebody"),
}
ROLE_TITLES = {Type.INVITE: lazy("Invite to a role"), Type.UNINVITE: lazy("Take a role away")}


def is_for_role() -> bool:
    """Whether the URL asks for the form about a portal role. Only administrators get it."""
    if request.args.get("resource") != "role":
        return False
    roles.require_administrator(identity.policy())
    return True


def titles(group: Resource | None) -> dict[Type, str]:
    """The invitation types that the form offers, with their titles."""
    return ROLE_TITLES if is_for_role() else {kind: TITLES[kind] for kind in _offered_types(group)}


def _offered_types(group: Resource | None) -> list[Type]:
    policy = identity.policy()
    if group:
        others = [Type.INVITE, Type.UNINVITE] if group.allows_inviting(policy) else []
        return [Type.REQUEST, *others]
    if policy.is_admin:  # who holds everything already
        return [kind for kind in TITLES if kind is not Type.REQUEST]
    return list(TITLES) if policy.holds_anywhere(Level.EDITOR) else [Type.REQUEST]


def type_from_url() -> Type:
    named = {"type": request.args.get("type", "request")}
    found: Type = parsers.check({"type": lambda raw: filters.member_of(Type, raw)}, named)["type"]
    return Type.INVITE if is_for_role() and found not in roles.TYPES else found


def build(kind: Type, group: Resource | None) -> FlaskForm:
    if is_for_role():
        return _role_form(kind)
    form_fields: dict[str, Any] = {}
    is_request = kind is Type.REQUEST
    if not is_request:
        form_fields["people"] = _people()
        if not group:
            form_fields |= fields.group()
    level = Level.VIEWER if is_request else Level.EDITOR
    if not group:
        if kind not in (Type.UNINVITE, Type.REQUEST):
            form_fields["level"] = fields.level()
        form_fields |= fields.place(level, include_from_url=True)
        if is_request:  # last, so that target and record share a row here too
            form_fields["level"] = fields.level()
    if kind is Type.CHANGE_ROLE:
        form_fields |= fields.period(_("As long as before"))
        del form_fields["valid_from"]
    elif kind is not Type.UNINVITE:
        form_fields |= fields.period()
    if is_request:
        form_fields["note"] = forms.textarea(
            _("What do you need it for?"), _("The approver reads this."), rows=2
        )
    else:
        form_fields["message"] = forms.textarea(_("Message to them"), rows=2)
        form_fields["note"] = forms.textarea(_("Note to the approver"), rows=2)
    shown = {name: request.args.get(name) for name in ("people", "group")}
    shown |= {"level": request.args.get("level", "editor"), **fields.place_from_url(level)}
    return forms.build(form_fields, shown | {"lasts": "" if kind is Type.CHANGE_ROLE else "30d"})


def send(kind: Type, group: Resource | None, form: FlaskForm) -> list[create.Result]:
    """Create the invitations. For one person a failure is raised, so that the form shows it."""
    data, actor = form.data, identity.actor()
    duration, last_day = fields.end_of(form) if "lasts" in form else (None, None)
    offer = create.Offer(
        kind,
        group or _resource(data),
        fields.parse_level(form.level.data) if "level" in form else None,
        duration,
        data.get("valid_from"),
        last_day,
        data.get("message"),
        data.get("note"),
    )
    if data.get("group") and not parsers.is_blank(data["people"]):
        raise Invalid.at({"group": _("Name either people or a group.")})
    if kind is Type.REQUEST or data.get("group"):
        return [create.Result("", create.create(offer, actor=actor, group=data.get("group")))]
    results = create.create_many(offer, data["people"] or "", actor=actor)
    if len(results) == 1 and results[0].cause:
        raise Invalid.at({"people": f"{results[0].who}: {results[0].error}"})
    return results


def _resource(data: dict[str, Any]) -> Resource:
    if "role" in data:
        return Resource(role=roles.named(data["role"], policy=identity.policy()))
    return Resource.named(data["target"], data["key"])


def _people() -> Any:
    hint = _("Usernames or e-mail addresses, on lines of their own or separated by commas.")
    return forms.textarea(_("People"), hint, autocapitalize="none")


def _role_form(kind: Type) -> FlaskForm:
    offered = Role.select().order_by(Role.id)
    if kind is Type.UNINVITE:
        offered = offered.where(Role.id != RoleId.USER)
        hint = _("They become plain users at once. Their own rights and groups stay.")
    else:
        hint = _("Once they accept, it replaces the role that they have. It has no end.")
    choices = [("", "–"), *((role.name, labels.role(role)) for role in offered)]
    form_fields = {
        "people": _people(),
        "role": forms.choice(labels.field("role"), choices, hint, required=True),
        "message": forms.textarea(_("Message to them"), rows=2),
    }
    return forms.build(form_fields, {"people": request.args.get("people")})
