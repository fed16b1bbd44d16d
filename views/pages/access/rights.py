"""Manager rights: the list, the form that grants one for a period, and revoking."""

from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.access import formatting as access_formatting
from portal.access import groups, rights
from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.invitations import extensions, notifications
from portal.models import Action, Agent, Level, ManagerRight, User, labels, now, preload
from portal.policy import scopes
from portal.policy.policy import Policy, in_force
from portal.views.admin import filters, forms
from portal.views.admin.editable_view import EditableView
from portal.views.admin.section import Heading
from portal.views.admin.table_view import cell
from portal.views.pages.access import cells, fields
from portal.views.web import formatting, identity

EXPORTED = ("holder", "level", "target", "key", "valid_from", "valid_to", "state")


def _status_badge(right: ManagerRight) -> str:
    if right.revoked_at:
        return formatting.badge(_("Revoked"), "danger")
    return cells.period_badge(right.valid_from, right.valid_to)


def _in_force(raw: str) -> Any:
    return in_force(now()) if parsers.boolean(raw) else ~in_force(now())


def _record(view: Any, context: Any, right: ManagerRight, name: str) -> str:
    if right.key is None:
        return _("All")
    return str(context["titles"].get((right.target_id, right.key), _("(hidden or deleted)")))


def _access(view: Any, context: Any, right: ManagerRight, name: str) -> str:
    what = notifications.describe_access(right, context["titles"])
    only = right.action_id and _("Only “%(action)s”", action=labels.action(right.action_id))
    return cells.stacked(what, only, _status_badge(right))


class RightView(EditableView):
    model = ManagerRight
    title, slug, icon = lazy("Rights"), "rights", "key"
    permission = identity.EVERYBODY
    create_title = lazy("Grant a right")
    empty_text = lazy("A right lets somebody edit or moderate a table or a record, for a period.")
    list_template = "access/rights.html"
    details_template = "access/right.html"
    column_list = ("holder", "access", "valid_from", "valid_to", "state")
    column_secondary = ("valid_from", "valid_to", "state")
    column_details_list = (
        *EXPORTED,
        *("action", "trust", "reason", "granted_by", "granted_at", "revoked_by", "revoked_at"),
    )
    column_labels = {
        "holder": lazy("Holder"),
        "access": lazy("Access"),
        "key": lazy("Record"),
        "state": lazy("Status"),
    }
    column_formatters = {
        "holder": cell(lambda right: right.user or right.group),
        "access": _access,
        "key": _record,
        "state": cell(_status_badge),
        "action": cell(lambda right: right.action or _("All")),
        "valid_to": cell(lambda right: right.valid_to or _("No end")),
        "granted_by": cell(lambda right: right.granted_by or Agent.OPERATOR),
    }
    column_searchable_list = (User.username, User.first_name, User.last_name, "reason")
    column_sortable_list = ("valid_from", "valid_to")
    column_filters = (
        "user",
        filters.one_of(ManagerRight.target, filters.target_choices),
        filters.Filter("key", "", lambda raw: ManagerRight.key == raw, input_type="hidden"),
        "level",
        filters.Filter("in_force", lazy("In force"), _in_force, filters.yes_and_no),
    )
    preloads = (ManagerRight.user, ManagerRight.group, ManagerRight.target)
    column_default_sort = ("id", True)
    edit_view = delete_view = None

    def scope(self, policy: Policy) -> Any:
        return scopes.rights(policy).left_outer_join(User, on=ManagerRight.user == User.id)

    def may_create(self) -> bool:
        return identity.policy().holds_anywhere(Level.ADMIN)

    def shows(self, name: str, row: Any = None) -> bool:
        return name not in ("revoked_by", "revoked_at") or bool(row and row.revoked_at)

    def export_columns(self) -> list[str]:
        return list(EXPORTED)

    def row_title(self, row: ManagerRight, titles: access_formatting.Titles | None = None) -> str:
        titles = self.page_context([row])["titles"] if titles is None else titles
        access = notifications.describe_access(row, titles)
        return f"{row.user or row.group}: {access}"

    def page_context(self, rows: list[ManagerRight]) -> dict[str, Any]:
        places = [(row.target_id, row.key) for row in rows]
        return {"titles": access_formatting.record_titles(identity.policy(), places)}

    def details_context(self, row: ManagerRight) -> dict[str, Any]:
        policy = identity.policy()
        granted = [r for r in rights.granted_under(policy, row) if rights.may_revoke(policy, r)]
        preload(granted, ManagerRight.user, ManagerRight.group)
        return self.page_context([row, *granted]) | {
            "may_revoke": rights.may_revoke(policy, row),
            "may_extend": extensions.may_extend(policy, row),
            "granted": granted,
        }

    def form_context(self, action: str, row: Any) -> dict[str, Any]:
        return {"button": _("Grant")}

    def create_form(self) -> FlaskForm:
        actions = [(action.name, labels.action(action.name)) for action in Action.select()]
        group = fields.group()
        form_fields = {
            "user": forms.person(labels.field("username"), required=not group),
            **group,
            "level": fields.level(),
            "action": forms.choice(labels.field("action"), [("", _("All")), *actions]),
            **fields.place(Level.ADMIN),
            **fields.period(),
            "reason": forms.textarea(labels.field("reason"), rows=2),
        }
        given = {name: request.args.get(name) for name in ("user", "group")}
        given |= fields.place_from_url(Level.ADMIN)
        return forms.build(form_fields, {**given, "level": "editor", "lasts": "30d"})

    def create_model(self, form: FlaskForm) -> str:
        length, last_day = fields.end_of(form)
        right = rights.grant(
            groups.holder_named(form.user.data, form.data.get("group")),
            form.target.data,
            fields.parse_level(form.level.data),
            actor=identity.actor(),
            key=form.key.data,
            action=form.action.data,
            valid_from=form.valid_from.data,
            valid_to=length or last_day,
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
