"""Groups: the list, one group with its members and rights, and adding and removing members."""

from typing import Any

from flask import Blueprint, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm
from wtforms import BooleanField

from portal.access import formatting as access_formatting
from portal.access import groups
from portal.accounts import users
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import paging
from portal.db.paging import By
from portal.invitations import notifications, resources
from portal.invitations.resources import Resource
from portal.models import Group, Level, ManagerRight, Membership, RoleId, labels, preload
from portal.policy import authority, scopes
from portal.policy.authority import not_ended
from portal.views.admin import forms
from portal.views.admin.section import Heading
from portal.views.admin.system_view import SystemView
from portal.views.admin.table_view import cell
from portal.views.pages.access import fields
from portal.views.web import formatting, identity


def _member_badge(group: Group) -> str | None:
    is_member = group.id in identity.policy().group_ids
    return formatting.badge(_("Member"), "success") if is_member else None


def _size(view: Any, context: Any, group: Group, name: str) -> str:
    return str(context["sizes"].get(group.id, 0))


def _approvers(group: Group) -> str:
    if authority.is_admin_only(group):
        return _("Administrators")
    return _("Administrators, and whoever could grant all its rights")


blueprint = Blueprint("access", __name__)
blueprint.add_app_template_global(Level, "Level")
blueprint.add_app_template_global(access_formatting.description, "group_description")


class GroupView(SystemView):
    rules = groups.table
    title, slug, icon = lazy("Groups"), "groups", "diagram-3"
    permission = identity.EVERYBODY
    in_global_search = True
    create_title = lazy("New group")
    empty_text = lazy("A group holds rights, and its members have them for as long as they belong.")
    details_template = "access/group.html"
    column_list = ("name", "description", "size", "mine")
    column_secondary = ("description",)
    column_details_list = ("description", "approvers")
    column_labels = {
        "size": lazy("Members"),
        "mine": lazy("You"),
        "approvers": lazy("Who admits members"),
    }
    column_formatters = {
        "size": _size,
        "mine": cell(_member_badge),
        "description": cell(access_formatting.description),
        "approvers": cell(_approvers),
    }
    column_searchable_list = ("name", "description")
    column_default_sort = [("builtin", False), ("name", False)]

    def may_create(self) -> bool:
        return identity.policy().is_admin

    def may_delete(self, row: Group) -> bool:
        return super().may_delete(row) and not groups.was_used(row)

    def shows(self, name: str, row: Any = None) -> bool:
        return name != "size" or identity.policy().has_role(RoleId.SUPPORT)

    def page_context(self, rows: list[Group]) -> dict[str, Any]:
        return {"sizes": groups.sizes(identity.policy(), rows)}

    def row_title(self, row: Group) -> str:
        return row.name

    def details_context(self, row: Group) -> dict[str, Any]:
        policy, resource = identity.policy(), Resource(group=row)
        members = paging.page(
            scopes.memberships(policy).where(Membership.group == row, not_ended(Membership)),
            [By(Membership.id)],
            cursor=request.args.get("cursor"),
        )
        preload(members.items, Membership.user)
        held = scopes.rights(policy).where(ManagerRight.group == row, not_ended())
        rights = list(held.order_by(ManagerRight.id).limit(paging.PAGE_SIZE))
        titles = resources.titles_for(policy, rights)
        return {
            "members": members,
            "rights": {right: notifications.describe_access(right, titles) for right in rights},
            "is_approver": authority.may_admit_until(policy, row) is not None,
            "sees_members": policy.has_role(RoleId.SUPPORT),
            "may_invite": resource.allows_inviting(policy),
            "may_grant": fields.GRANTERS.can(),
            "named": fields.arguments(resource),
        }

    def create_form(self) -> FlaskForm:
        return self.edit_form(Group())

    def edit_form(self, obj: Group) -> FlaskForm:
        form_fields = {
            "name": forms.text(labels.field("name"), required=True, readonly=obj.builtin),
            "description": forms.textarea(labels.field("description")),
            "reserved": BooleanField(_("Only administrators admit members")),
        }
        return forms.for_editing(form_fields, {name: getattr(obj, name) for name in groups.FIELDS})

    def delete_model(self, form: FlaskForm, row: Group) -> str:
        groups.table.remove(row.id, actor=identity.actor())
        flash(_("The group is deleted."), "success")
        return self.home()

    @expose("/add-member/", methods=("GET", "POST"))
    def add_member(self) -> ResponseReturnValue:
        row = self.get_one(request.args.get("id"))
        groups.require_approver(identity.policy(), row)
        user = forms.person(labels.field("username"), required=True)
        form = forms.build({"user": user, **fields.period()}, {"lasts": ""})
        heading = _("Add a member to %(group)s", group=row.name)
        return self._form_page("add", heading, form, self._add, row)

    @expose("/end-membership/", methods=("POST",))
    def end_membership(self) -> ResponseReturnValue:
        membership = scopes.one(scopes.memberships(identity.policy()), request.args.get("id"))
        groups.end(membership.id, actor=identity.actor())
        flash(_("The membership has ended."), "success")
        return redirect(self.row_url(membership.group))

    def _add(self, form: FlaskForm, row: Group) -> str:
        length, last_day = fields.end_of(form)
        user = users.get_by_name(form.user.data or "")
        starts, ends = form.valid_from.data, length or last_day
        groups.add(row, user, actor=identity.actor(), valid_from=starts, valid_to=ends)
        return self.saved(row)


SECTIONS = ((Heading.PEOPLE, 21, GroupView),)
