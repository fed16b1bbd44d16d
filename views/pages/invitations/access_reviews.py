"""Access reviews: the list, starting one, and keeping or ending each right in it."""

from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.core import parsers
from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.db import paging
from portal.db.paging import By
from portal.invitations import access_reviews, notifications, permissions, resources
from portal.invitations.resources import Resource
from portal.models import Agent, Level
from portal.models.invitations import AccessReview, AccessReviewItem
from portal.policy.policy import Policy
from portal.views.admin import filters, forms
from portal.views.admin.editable_view import EditableView
from portal.views.admin.section import Heading
from portal.views.admin.table_view import cell
from portal.views.pages.access import fields
from portal.views.web import formatting, identity


def _state(review: AccessReview) -> str:
    if review.closed_at:
        return formatting.badge(_("Finished"), "success")
    return formatting.badge(_("Open"), "warning")


class AccessReviewView(EditableView):
    model = AccessReview
    title, slug, icon = lazy("Access reviews"), "access_reviews", "clipboard-check"
    tab_of = "rights"
    permission = fields.GRANTERS
    create_title = lazy("Start a review")
    empty_text = lazy("In a review you go through who holds what, and keep or end each right.")
    details_template = "invitations/access_review.html"
    column_list = ("resource", "state", "created_by", "created_at", "closed_at")
    column_secondary = ("created_by", "created_at", "closed_at")
    column_details_list = ("state",)
    column_labels = {
        "resource": lazy("Access to"),
        "state": lazy("Status"),
        "created_by": lazy("Started by"),
        "closed_at": lazy("Finished"),
    }
    column_formatters = {
        "resource": lambda view, context, row, name: Resource.of(row).heading(context["titles"]),
        "state": cell(_state),
        "created_by": cell(lambda row: row.created_by or Agent.SYSTEM),
    }
    column_filters = (
        filters.one_of(AccessReview.target, filters.target_choices),
        filters.yes_or_no("open", lazy("Open"), AccessReview.closed_at.is_null()),
    )
    preloads = (AccessReview.target_group,)
    column_default_sort = ("id", True)
    edit_view = delete_view = None

    def scope(self, policy: Policy) -> Any:
        return permissions.visible_reviews(policy)

    def may_create(self) -> bool:
        return True

    def row_title(self, row: AccessReview) -> str:
        return _("Review of %(resource)s", resource=Resource.of(row).name())

    def page_context(self, rows: list[AccessReview]) -> dict[str, Any]:
        return {"titles": resources.titles_for(identity.policy(), rows)}

    def details_context(self, row: AccessReview) -> dict[str, Any]:
        policy = identity.policy()
        page = paging.page(
            access_reviews.items(row), [By(AccessReviewItem.id)], cursor=request.args.get("cursor")
        )
        activity = access_reviews.last_activity(page.items)
        held = {item.id: item.holding for item in page.items}
        titles = resources.titles_for(policy, held.values())
        return {
            "page": page,
            "held": held,
            "activity": activity,
            "what": {id: notifications.describe_access(held[id], titles) for id in held},
            "undecided": {item.id for item in access_reviews.undecided(row)},
            "own": {item.id for item in page.items if not access_reviews.may_keep(policy, item)},
        }

    def form_context(self, action: str, row: Any) -> dict[str, Any]:
        group = fields.group_from_url()
        hint = group and _("This reviews the members of %(resource)s.", resource=group.name())
        return {"button": _("Start a review"), "hint": hint}

    def create_form(self) -> FlaskForm:
        form_fields = {} if fields.group_from_url() else fields.place(Level.ADMIN)
        return forms.build(form_fields, fields.place_from_url(Level.ADMIN))

    def create_model(self, form: FlaskForm) -> str:
        resource = fields.group_from_url() or Resource.named(form.target.data, form.key.data)
        return self.row_url(access_reviews.start(resource, actor=identity.actor()))

    @expose("/decide/", methods=("POST",))
    def decide(self) -> ResponseReturnValue:
        row = self.get_one(request.args.get("id"))
        kept = {}
        for name, choice in request.form.items():
            if (item_id := parsers.as_id(name.removeprefix("item-"))) and choice in ("keep", "end"):
                kept[item_id] = choice == "keep"
        access_reviews.decide(row.id, kept, actor=identity.actor())
        message = ngettext("%(num)d decision is saved.", "%(num)d decisions are saved.", len(kept))
        flash(message, "success")
        return redirect(self.row_url(row))


SECTIONS = ((Heading.PEOPLE, 23, AccessReviewView),)
