"""The registrations that wait for a supervisor, decided one at a time or many at once."""

from collections import defaultdict
from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.events import approvals, permissions, profiles
from portal.models import User, preload
from portal.models.events import CommunityEvent, Decision, EventRegistration
from portal.policy.policy import Policy
from portal.views.admin import filters
from portal.views.admin.section import Heading
from portal.views.admin.table_view import TableView
from portal.views.web import identity

DECIDERS = identity.PolicyPermission(permissions.decides_for_anybody)
VERBS = {"approve": Decision.APPROVED, "reject": Decision.REJECTED}
MAX_NAMES = 5
"""How many skipped people a message names. It must fit into the session cookie."""


class ApprovalView(TableView):
    model = EventRegistration
    title, slug, icon = lazy("Event approvals"), "event_approvals", "calendar-check"
    tab_title = lazy("Registrations")
    permission = DECIDERS
    empty_text = lazy("Nothing waits for you. Your people's registrations will appear here.")
    list_template = "events/approvals.html"
    column_list = ("user", "event", "decision", "created_at")
    column_searchable_list = (CommunityEvent.title, User.username, User.first_name, User.last_name)
    column_filters = (
        filters.Filter(
            "decision",
            lazy("Decision"),
            lambda raw: EventRegistration.decision == filters.member_of(Decision, raw),
            filters.code_choices(VERBS.values()),
            unset_label=Decision.UNDECIDED.label,
        ),
    )
    preloads = (EventRegistration.decided_by,)
    details_view: Any = None

    def scope(self, policy: Policy) -> Any:
        is_history = request.args.get("decision", "").strip()
        query = approvals.of_upcoming_events(policy) if is_history else approvals.waiting(policy)
        return query.join(CommunityEvent).join_from(
            EventRegistration, User, on=EventRegistration.user == User.id
        )

    def waiting(self) -> Any:
        return approvals.waiting(identity.policy())

    def page_context(self, rows: list[EventRegistration]) -> dict[str, Any]:
        return {"profiles": profiles.profiles_of(row.user_id for row in rows)}

    @expose("/<any(approve, reject):verb>/", methods=("POST",))
    def decide(self, verb: str) -> ResponseReturnValue:
        registration = approvals.decide(
            request.args.get("id"),
            VERBS[verb],
            actor=identity.actor(),
            message=request.form.get("message"),
            seen=_parse_decision(request.args.get("seen")),
        )
        if registration.decision is Decision.APPROVED:
            flash(_("The registration of %(name)s is approved.", name=registration.user), "success")
        else:
            flash(_("The registration of %(name)s is rejected.", name=registration.user), "success")
        return redirect(identity.referring_page())

    @expose("/<any(approve, reject):verb>/selected/", methods=("POST",))
    def decide_selected(self, verb: str) -> ResponseReturnValue:
        outcome = approvals.decide_many(
            [_parse_row_id(raw) for raw in request.form.getlist("rowid")],
            VERBS[verb],
            actor=identity.actor(),
            message=request.form.get("message"),
        )
        if num := len(outcome.done):
            approved = ngettext(
                "%(num)d registration approved.", "%(num)d registrations approved.", num
            )
            rejected = ngettext(
                "%(num)d registration rejected.", "%(num)d registrations rejected.", num
            )
            flash(approved if verb == "approve" else rejected, "success")
        _flash_skipped(outcome.skipped)
        return redirect(identity.referring_page())


def _parse_decision(raw: str | None) -> Decision | None:
    if raw and raw not in list(Decision):
        raise Invalid(_("This form is damaged. Reload the page and try again."))
    return Decision(raw) if raw else None


def _parse_row_id(raw: str) -> approvals.Selected:
    number, _colon, seen = raw.partition(":")
    return parsers.as_id(number) or 0, _parse_decision(seen)


def _flash_skipped(skipped: dict[int, str]) -> None:
    query = permissions.visible_registrations(identity.policy())
    rows = list(query.where(EventRegistration.id << list(skipped)))
    preload(rows, EventRegistration.user)
    known = {row.id: str(row.user) for row in rows}
    by_reason = defaultdict(list)
    for registration_id, reason in skipped.items():
        by_reason[reason].append(known.get(registration_id, _("(hidden or deleted)")))
    for reason, names in by_reason.items():
        shown = ", ".join(names[:MAX_NAMES]) + (", …" if len(names) > MAX_NAMES else "")
        message = _(
            "%(count)d skipped (%(names)s): %(why)s", count=len(names), names=shown, why=reason
        )
        flash(message, "warning")


SECTIONS = ((Heading.WORK, 60, ApprovalView),)
