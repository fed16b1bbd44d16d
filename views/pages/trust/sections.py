"""Spot checks, flags, and what administrators set and see of trust and of the log's proof."""

from typing import Any

from flask import Blueprint, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal import settings
from portal.audit import seal
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import paging
from portal.db.paging import By
from portal.models import Level, Submission, User, labels, preload
from portal.models.trust import Flag, Reliability
from portal.moderation import spot_check_queue
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.trust import flags, reliability, scores, spot_checks
from portal.views.admin import filters, forms
from portal.views.admin.section import Heading, Section
from portal.views.admin.table_view import TableView, cell
from portal.views.pages.moderation import submissions
from portal.views.pages.moderation.submissions import SubmissionList
from portal.views.web import errors, formatting, identity

blueprint = Blueprint("user_trust", __name__)


@blueprint.app_template_global()
def trust_of(user: User) -> dict[str, Any] | None:
    """What `trust/user_trust.html` shows of a person, if they may be seen."""
    policy = identity.policy()
    if not (policy.is_user(user.id) or policy.has_role(*scopes.STAFF)):
        return None
    found = scores.summary_for(user.id)
    return {
        "summary": found,
        "by_target": scores.trust_by_target(policy, user, found),
        "needed": scores.Trust.current().confirmations_needed,
        "may_undo": policy.holds_anywhere(Level.MODERATOR) and not policy.is_user(user.id),
    }


class SpotCheckView(SubmissionList):
    title, slug, icon = lazy("Spot checks"), "spot_checks", "clipboard-check"
    permission = identity.MODERATORS
    empty_text = lazy("Some of the cases that reviews settle come here, for a second look.")
    list_template = "trust/spot_checks.html"
    column_filters = (submissions.TARGET, submissions.AUTHOR)
    column_default_sort = "priority"

    def scope(self, policy: Policy) -> Any:
        return spot_check_queue.waiting_for(policy)

    def waiting(self) -> Any:
        return spot_check_queue.waiting_for(identity.policy())


def _flag_badge(flag: Flag) -> str:
    if flag.cleared_at:
        return formatting.badge(_("Cleared"), "secondary")
    return formatting.badge(_("Open"), "warning")


class FlagView(TableView):
    model = Flag
    title, slug, icon = lazy("Flags"), "flags", "flag"
    permission = identity.MODERATORS
    empty_text = lazy(
        "People who mostly approve each other, and values changed back and forth for points, "
        "will be listed here."
    )
    list_template, details_template = "trust/flags.html", "trust/flag.html"
    column_list = ("kind", "members", "target", "raised_at", "state")
    column_secondary = ("target", "raised_at")
    column_details_list = ("members", "target", "raised_at", "state")
    column_labels = {
        "kind": lazy("Pattern"),
        "members": lazy("Who"),
        "raised_at": lazy("Raised"),
        "state": labels.field("status"),
    }
    column_formatters = {
        "members": lambda view, context, row, name: ", ".join(map(str, context["members"][row.id])),
        "state": cell(_flag_badge),
    }
    column_filters = (filters.yes_or_no("open", lazy("Open"), Flag.cleared_at.is_null()),)
    column_default_sort = ("id", True)

    def scope(self, policy: Policy) -> Any:
        return flags.visible(policy)

    def waiting(self) -> Any:
        return flags.visible(identity.policy()).where(Flag.cleared_at.is_null())

    def row_title(self, row: Flag) -> str:
        return row.kind.label

    def page_context(self, rows: list[Flag]) -> dict[str, Any]:
        return {"members": flags.members_of(rows)}

    def details_context(self, row: Flag) -> dict[str, Any]:
        ids = [item["submission"] for item in row.evidence if "submission" in item]
        query = scopes.submissions(identity.policy()).where(Submission.id << ids)
        evidence = list(query.order_by(Submission.id))
        listed = submissions.list_context(evidence)
        return {**self.page_context([row]), **listed, "evidence_submissions": evidence}

    @expose("/scan/", methods=("POST",))
    def scan(self) -> ResponseReturnValue:
        flags.scan(actor=identity.actor())
        flash(_("The reviews and changes of the last 90 days have been looked through."), "success")
        return redirect(self.home())

    @expose("/<int:flag_id>/clear/", methods=("POST",))
    def clear(self, flag_id: int) -> ResponseReturnValue:
        flags.clear(flag_id, actor=identity.actor(), message=request.form.get("message"))
        flash(_("The flag is cleared."), "success")
        return redirect(self.home())


class TrustView(Section):
    title, slug, icon = lazy("Trust"), "trust", "shield-check"
    tab_of = "settings"
    permission = identity.ADMINS

    @expose("/", methods=("GET", "POST"))
    def index(self) -> ResponseReturnValue:
        present = scores.thresholds()
        in_force = scores.thresholds_in_force(present)
        four_eyes = _("Four eyes is on, so nobody publishes first.")
        fields = {
            scores.FIELD_PREFIX + target: forms.text(
                labels.target(target),
                "" if target in in_force else four_eyes,
                inputmode="numeric",
                placeholder=_("Off"),
            )
            for target in present
        }
        form = forms.for_editing(fields, dict(zip(fields, present.values(), strict=True)))
        if form.validate_on_submit():
            with errors.shown_on(form):
                scores.set_thresholds(forms.changed(form, fields), actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(self.home())
        order = [By(Reliability.reviewer)]
        page = paging.page(Reliability.select(), order, cursor=request.args.get("cursor"))
        preload(page.items, Reliability.reviewer)
        return self.render(
            "trust/overview.html",
            form=form,
            rate=spot_checks.error_rate(identity.policy()),
            page=page,
            known=reliability.reviewers(row.reviewer_id for row in page.items),
            lead=settings.Moderation.current().settling_lead,
        )


class ProofView(Section):
    title, slug, icon = lazy("Proof of the log"), "audit", "link-45deg"
    tab_of = "log"
    permission = identity.ADMINS

    @expose("/", methods=("GET", "POST"))
    def index(self) -> ResponseReturnValue:
        hint = _("Optional. With one, a cut or rewritten log shows too.")
        form = forms.build({"checkpoint": forms.textarea(_("An earlier checkpoint"), hint)})
        proof = None
        if form.validate_on_submit():
            with errors.shown_on(form):
                proof = seal.verify_as_admin(identity.policy(), form.checkpoint.data)
        return self.render("trust/proof.html", form=form, proof=proof, head=seal.checkpoint())


SECTIONS = (
    (Heading.WORK, 22, SpotCheckView),
    (Heading.WORK, 24, FlagView),
    (Heading.ADMINISTRATION, 35, TrustView),
    (Heading.HISTORY, 80, ProofView),
)
