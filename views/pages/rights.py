"""Manager rights: the list, the form that grants one for a period, and revoking."""

from functools import partial
from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal import labels, values
from portal.access import rights, visible
from portal.access.policy import Policy, in_force
from portal.accounts import users
from portal.errors import Invalid
from portal.i18n import _
from portal.i18n import lazy_gettext as lazy
from portal.models import Action, Agent, Level, ManagerRight, User, now, preload
from portal.paging import By
from portal.records import tables
from portal.views import formatting, identity
from portal.views.pages import filters, forms, lookup
from portal.views.pages.section import Heading
from portal.views.pages.table import EditableView, cell

CUSTOM = "custom"


def _state(right: ManagerRight) -> str:
    if right.revoked_at:
        return formatting.badge(_("Revoked"), "danger")
    if rights.has_ended(right):
        return formatting.badge(_("Ended"), "secondary")
    if right.valid_from > now():
        return formatting.badge(_("Not begun"), "primary")
    return formatting.badge(_("In force"), "success")


def _in_force(raw: str) -> Any:
    return in_force(now()) if values.boolean(raw) else ~in_force(now())


def _record(view: Any, context: Any, right: ManagerRight, name: str) -> str:
    if right.key is None:
        return _("All")
    return str(context["titles"].get((right.target_id, right.key), _("(hidden or deleted)")))


class RightView(EditableView):
    model = ManagerRight
    title, slug, icon = lazy("Rights"), "rights", "key"
    permission = identity.EVERYBODY
    create_title = lazy("Grant a right")
    empty_text = lazy("A right lets somebody edit or moderate a table or a record, for a period.")
    details_template = "people/right.html"
    column_list = ("holder", "level", "target", "key", "valid_from", "valid_to", "state")
    column_details_list = (
        *column_list,
        *("action", "trust", "reason", "granted_by", "granted_at", "revoked_by", "revoked_at"),
    )
    column_labels = {"holder": lazy("Holder"), "key": lazy("Record"), "state": lazy("Status")}
    column_formatters = {
        "holder": cell(lambda right: right.user or right.group),
        "key": _record,
        "state": cell(_state),
        "action": cell(lambda right: right.action or _("All")),
        "valid_to": cell(lambda right: right.valid_to or _("No end")),
        "granted_by": cell(lambda right: right.granted_by or Agent.OPERATOR),
    }
    column_searchable_list = (User.username, User.first_name, User.last_name, "reason")
    column_sortable_list = ("valid_from", "valid_to")
    list_filters = (
        filters.person(ManagerRight.user),
        filters.one_of(ManagerRight.target, filters.target_choices),
        filters.code(ManagerRight.level),
        filters.Filter("in_force", lazy("In force"), _in_force, filters.yes_and_no),
    )
    preloads = (ManagerRight.user, ManagerRight.group)
    order = (By(ManagerRight.id, descending=True),)
    edit_view = delete_view = None

    def scope(self, policy: Policy) -> Any:
        return visible.rights(policy).left_outer_join(User, on=ManagerRight.user == User.id)

    def may_create(self) -> bool:
        return identity.policy().holds_anywhere(Level.ADMIN)

    def row_title(self, row: ManagerRight) -> str:
        return _(
            "%(who)s: %(level)s on %(target)s",
            who=row.user or row.group,
            level=row.level.label,
            target=labels.target(row.target_id),
        )

    def page_context(self, rows: list[ManagerRight]) -> dict[str, Any]:
        titles: dict[tuple[str, str], str] = {}
        for target in {row.target_id for row in rows if row.key}:
            keys = [row.key for row in rows if row.target_id == target]
            found = tables.get(target).titles(identity.policy(), keys)
            titles |= {(target, key): title for key, title in found.items()}
        return {"titles": titles}

    def details_context(self, row: ManagerRight) -> dict[str, Any]:
        policy = identity.policy()
        granted = [r for r in rights.granted_under(policy, row) if rights.may_revoke(policy, r)]
        preload(granted, ManagerRight.user, ManagerRight.group)
        may_revoke = rights.may_revoke(policy, row)
        return self.page_context([row]) | {"may_revoke": may_revoke, "granted": granted}

    def form_context(self, action: str, row: Any) -> dict[str, Any]:
        return {"button": _("Grant")}

    def create_form(self) -> FlaskForm:
        targets = list(filters.target_choices(Level.ADMIN))
        target = request.values.get("target") or "product"
        records: list[tuple[str, str]] = []
        if table := tables.find(target):
            records = lookup.first_records(table, [request.values.get("key")])[0]
        actions = [(each.name, labels.action(each.name)) for each in Action.select()]
        lengths = [
            *(("8h", _("8 hours")), ("1d", _("1 day")), ("7d", _("7 days"))),
            *(("30d", _("30 days")), ("365d", _("365 days")), ("", _("No end"))),
            (CUSTOM, _("Through a certain day")),
        ]
        picker = {
            "data-lookup": url_for("lookup.records", target="TARGET"),
            "data-lookup-target": "target",
        }
        level_hint = _("Viewers look, editors propose, moderators decide, admins grant.")
        zone_hint = _("Empty means now. The time zone is %(zone)s.", zone=identity.zone().key)
        fields = {
            "user": forms.person(labels.field("username"), required=True),
            "level": forms.choice(labels.field("level"), filters.choices_of(Level), level_hint),
            "target": forms.choice(labels.field("target"), targets),
            "key": forms.choice(_("Record"), [("", _("All")), *records], **picker),
            "action": forms.choice(labels.field("action"), [("", _("All")), *actions]),
            "valid_from": forms.text(labels.field("valid_from"), zone_hint, type="datetime-local"),
            "lasts": forms.choice(_("For how long"), lengths),
            "valid_to": forms.text(_("Last day"), type="date", **{"data-when": f"lasts={CUSTOM}"}),
            "reason": forms.lines(labels.field("reason"), rows=2),
        }
        given = {name: request.args.get(name) for name in ("user", "key")}
        return forms.build(fields, {**given, "target": target, "level": "editor", "lasts": "30d"})

    def create_model(self, form: FlaskForm) -> str:
        has_last_day = form.lasts.data == CUSTOM
        if has_last_day and not form.valid_to.data:
            raise Invalid.at({"valid_to": _("This is required.")})
        level = values.check(
            {"level": partial(filters.member_of, Level)}, {"level": form.level.data}
        )
        right = rights.grant(
            users.named(form.user.data or ""),
            form.target.data,
            level["level"],
            actor=identity.actor(),
            key=form.key.data,
            action=form.action.data,
            valid_from=form.valid_from.data,
            valid_to=form.valid_to.data if has_last_day else form.lasts.data,
            reason=form.reason.data,
        )
        flash(_("The right is granted."), "success")
        return self.row_url(right)

    @expose("/revoke/", methods=("POST",))
    def revoke(self) -> ResponseReturnValue:
        right = self.get_one(request.args.get("id"))
        also = request.form.getlist("also", type=int)
        rights.revoke(right.id, actor=identity.actor(), also=also)
        flash(_("The right has ended."), "success")
        return redirect(self.home())


SECTIONS = ((Heading.PEOPLE, 20, RightView),)
