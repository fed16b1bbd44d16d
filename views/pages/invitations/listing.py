"""Invitations: the list, one with its steps and history, the form, and the overview."""

from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import outbox
from portal.invitations import (
    actions,
    extensions,
    listing,
    notifications,
    overview,
    permissions,
    preconditions,
    resources,
    roles,
    states,
    workflows,
)
from portal.invitations.resources import Resource
from portal.models import Level, ManagerRight, Membership
from portal.models.invitations import Cause, Invitation
from portal.models.invitations import InvitationStatus as Status
from portal.policy.policy import Policy
from portal.records import tables
from portal.views.admin import filters, record_view
from portal.views.admin.section import Heading, Tab
from portal.views.admin.table_view import TableView, cell
from portal.views.pages.access import cells, fields
from portal.views.pages.invitations import create
from portal.views.web import errors, formatting, identity

CREATION = ("created_by", "created_at")
TONES = {
    Status.CREATED: "warning",
    Status.APPROVED: "primary",
    Status.ACCEPTED: "success",
    Status.ERROR: "danger",
    Status.REJECTED: "danger",
}
STATUS_MESSAGES = {
    Status.CREATED: lazy("It now waits for approval."),
    Status.APPROVED: lazy("It now waits for the invitee to accept."),
    Status.ACCEPTED: lazy("It has taken effect."),
    Status.ERROR: lazy("It could not take effect. The inviter has been told."),
    Status.REJECTED: lazy("You have rejected it."),
    Status.DECLINED: lazy("You have declined it."),
    Status.CANCELLED: lazy("You have cancelled it."),
}


def status_badge(status: Status) -> str:
    return formatting.badge(status.label, TONES.get(status, "secondary"))


def _what(view: Any, context: Any, row: Invitation, name: str) -> str:
    if row.role:
        return Resource.of(row).heading({})
    return notifications.describe_access(row, context["titles"])


def _access(view: Any, context: Any, row: Invitation, name: str) -> str:
    below = f"{_kind(row)} · {notifications.describe_period(row, identity.zone())}"
    return cells.stacked(_what(view, context, row, name), below, status_badge(row.current_status))


def _kind(row: Invitation) -> str:
    return _("Extension") if row.extends_id else row.type.label


def _resource_url(row: Invitation) -> str | None:
    """The list or the record that it is about, if the reader may see that."""
    table = tables.find(row.target_id) if row.target_id else None
    if table and not row.key and identity.policy().allows(Level.VIEWER, table.name):
        return record_view.list_url(table)
    return record_view.record_url(table.name, row.key) if table else None


def _waits_for_me(raw: str) -> Any:
    condition = permissions.waits_for(identity.policy())
    return condition if parsers.boolean(raw) else ~condition


class InvitationView(TableView):
    model = Invitation
    title, slug, icon = lazy("Invitations"), "invitations", "envelope-open"
    permission = identity.EVERYBODY
    in_global_search = True
    empty_text = lazy(
        "Requests for access, and invitations from you or for you, will be listed here."
    )
    list_template = "invitations/list.html"
    details_template = "invitations/details.html"
    column_list = ("who", "access", "status", *CREATION)
    column_secondary = ("status", *CREATION)
    column_details_list = ("status", "who", "what", "period", *CREATION, "workflow")
    column_labels = {
        "who": lazy("For"),
        "what": lazy("Access"),
        "access": lazy("Access"),
        "period": lazy("Period"),
        "created_by": lazy("Made by"),
    }
    column_formatters = {
        "who": cell(lambda row: row.group or notifications.describe_invitee(row)),
        "what": _what,
        "access": _access,
        "period": cell(lambda row: notifications.describe_period(row, identity.zone())),
        "status": cell(lambda row: status_badge(row.current_status)),
        "created_at": cell(lambda row: formatting.ago(row.created_at)),
        "workflow": cell(lambda row: workflows.label(row.workflow)),
    }
    column_searchable_list = listing.SEARCHED
    column_filters = (
        filters.Filter("user", lazy("User"), listing.involving),
        filters.Filter(
            "status",
            lazy("Status"),
            lambda raw: listing.with_status(filters.member_of(Status, raw)),
            filters.code_choices(Status),
        ),
        "type",
        filters.one_of(Invitation.target, filters.target_choices),
        filters.Filter(
            "target_group",
            lazy("Group"),
            lambda raw: Invitation.target_group == parsers.integer(raw),
            fields.group_choices,
        ),
        filters.Filter(
            "role", "", lambda raw: Invitation.role == parsers.integer(raw), input_type="hidden"
        ),
        filters.Filter("key", "", lambda raw: Invitation.key == raw, input_type="hidden"),
        filters.Filter("batch", "", lambda raw: Invitation.batch == raw, input_type="hidden"),
        filters.Filter("mine", "", _waits_for_me, input_type="hidden"),
    )
    preloads = (Invitation.user, Invitation.group, Invitation.target_group, Invitation.role)
    column_default_sort = ("id", True)

    def scope(self, policy: Policy) -> Any:
        return permissions.visible(policy)

    def tabs(self) -> list[Tab]:
        tab, is_mine = self.tab("index_view", _("All")), bool(request.args.get("mine"))
        return [
            tab._replace(is_present=tab.is_present and not is_mine),
            Tab(f"{tab.url}?mine=yes", _("Waiting for me"), tab.is_present and is_mine),
            self.tab("overview", _("Overview")),
        ]

    def waiting(self) -> Any:
        return Invitation.select(Invitation.id).where(permissions.waits_for(identity.policy()))

    def export_columns(self) -> list[str]:
        return ["who", "type", "what", "period", "status", *CREATION]

    def row_title(self, row: Invitation) -> str:
        return _("%(type)s for %(who)s", type=_kind(row), who=notifications.describe_invitee(row))

    def page_context(self, rows: list[Invitation]) -> dict[str, Any]:
        return {"titles": listing.titles(identity.policy(), rows)}

    def details_context(self, row: Invitation) -> dict[str, Any]:
        policy, status = identity.policy(), row.current_status
        is_approver, is_invitee = permissions.is_approver(policy, row), policy.is_user(row.user_id)
        is_waiting = status is Status.CREATED
        awaited = permissions.awaited_approvers(row) if is_waiting and is_approver else []
        mail_notice = None if is_invitee else notifications.mail_notice(row)
        obstacle = preconditions.obstacle(row) if is_approver and is_waiting else None
        changes_role = row.role_id and status is Status.APPROVED and is_invitee
        is_refused = is_approver and row.cause is Cause.MAIL_REFUSED
        mail = outbox.latest(states.reference(row)) if mail_notice or is_refused else None
        return self.page_context([row]) | {
            "steps": permissions.steps(policy, row),
            "history": listing.histories(policy, [row])[row.id],
            "note": listing.note(policy, row),
            "cause": listing.error(policy, row),
            "mail_error": is_refused and mail and mail.error,
            "mail_notice": mail_notice,
            "unsent_mail": mail_notice and mail,
            "obstacle": obstacle and preconditions.describe(obstacle, row, policy),
            "replaced_role": changes_role and roles.present_role(row),
            "others": [user for user in awaited if user != policy.user],
            "shorter": {
                n: text for n, text in fields.lengths().items() if actions.shortens(row, n)
            },
            "remaining": actions.remaining_access(policy, row),
            "is_approver": is_approver,
            "opened": status is Status.ACCEPTED and is_invitee and _resource_url(row),
        }

    @expose("/new/", methods=("GET", "POST"))
    def create_view(self) -> ResponseReturnValue:
        kind = create.type_from_url()
        group = None if create.is_for_role() else fields.group_from_url()
        form = create.build(kind, group)
        if form.validate_on_submit():
            with errors.shown_on(form):
                results = create.send(kind, group, form)
                if len(results) == 1 and results[0].invitation:
                    return self._done(results[0].invitation)
                notices = (notifications.mail_notice(r.invitation) for r in results if r.invitation)
                shown = {"results": results, "mail_notice": next(filter(None, notices), None)}
                return self.render("invitations/results.html", status_badge=status_badge, **shown)
        types = create.titles(group)
        return self.render(
            "invitations/form.html",
            form=form,
            kind=kind,
            types=types,
            group=group and group.group,
            heading=types.get(kind) or create.TITLES[kind],
            button=_("Send"),
            back=self.home(),
        )

    @expose("/<any(approve, reject, accept, decline, cancel, retry):step>/", methods=("POST",))
    def take(self, step: str) -> ResponseReturnValue:
        row = self.get_one(request.args.get("id"))
        names = ("message", "duration") if step in ("approve", "retry") else ("message",)
        given = {name: request.form.get(name) for name in names}
        row = getattr(actions, step)(row.id, actor=identity.actor(), **given)
        if step in ("approve", "reject") and row.status is not Status.ERROR:
            return self._done(row, self.waiting().order_by(Invitation.id).first())
        return self._done(row)

    @expose("/extend/", methods=("POST",))
    def extend(self) -> ResponseReturnValue:
        membership = request.args.get("membership")
        table = Membership if membership else ManagerRight
        holding = membership or request.args.get("right")
        return self._done(extensions.extend(table, holding, actor=identity.actor()))

    @expose("/overview/")
    def overview(self) -> str:
        found = overview.outstanding(identity.policy())
        titles = resources.titles_for(identity.policy(), [queue.resource for queue in found.queues])
        return self.render("invitations/overview.html", found=found, titles=titles)

    def _done(self, row: Invitation, following: Invitation | None = None) -> ResponseReturnValue:
        """Flash the new status, and open the next waiting invitation if one is given."""
        tone = "warning" if row.status is Status.ERROR else "success"
        flash(f"{self.row_title(row)}: {STATUS_MESSAGES[row.status]}", tone)
        return redirect(self.row_url(following or row))


SECTIONS = ((Heading.TAKING_PART, 40, InvitationView),)
