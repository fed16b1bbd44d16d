"""The moderators' queue with its bulk actions, the reviewers' queue, and all submissions."""

from dataclasses import replace
from functools import partial
from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_admin.actions import action

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import paging
from portal.models import WAITING, Level, State, Submission, Verdict, preload
from portal.moderation import bulk_decisions, claims, decisions, permissions, queue, restoring
from portal.moderation.bulk_decisions import SubmissionRef
from portal.moderation.restore_plan import RestorePlan
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.views.admin.section import LARGEST_COUNT, Heading
from portal.views.pages.moderation import submissions
from portal.views.pages.moderation.submissions import SubmissionList, filter_args
from portal.views.web import formatting, identity

PREVIEWED = 10
OPEN_VERDICTS = submissions.validation_filter(Verdict.EXAM, Verdict.OPEN, Verdict.PENDING)


class QueueView(SubmissionList):
    title, slug, icon = lazy("Queue"), "queue", "inbox"
    permission = identity.MODERATORS
    empty_text = lazy("Nothing waits for you. New proposals and contributions will appear here.")
    list_template = "moderation/queue/queue.html"
    column_filters = (
        replace(submissions.status_filter(State.INPROGRESS), unset_label=State.PENDING.label),
        OPEN_VERDICTS,
        submissions.KIND,
        submissions.TARGET,
        submissions.AUTHOR,
        submissions.CLAIMANT,
        submissions.AGE,
        submissions.IMPORT,
    )
    column_default_sort = "priority"
    is_scoped_by_policy_alone = True

    def scope(self, policy: Policy) -> Any:
        return queue.to_decide(policy, submissions.chosen_filters().status)

    def waiting(self) -> Any:
        return queue.to_decide(identity.policy())

    def preserved_args(self) -> dict[str, str]:
        return filter_args()

    def page_context(self, rows: list[Submission]) -> dict[str, Any]:
        args = filter_args()
        total = paging.count(self.get_query(), LARGEST_COUNT + 1) if args else self.count()
        return super().page_context(rows) | {
            "total": total,
            "most": LARGEST_COUNT,
            "preserved_args": args,
        }

    @expose("/action/", methods=("POST",))
    def action_view(self) -> ResponseReturnValue:
        return self.handle_action()  # type: ignore[no-any-return]

    @expose("/next/", methods=("POST",))
    def take_next(self) -> ResponseReturnValue:
        found = claims.take_next(actor=identity.actor(), filters=submissions.chosen_filters())
        if found is None:
            flash(_("No free case is waiting."), "info")
            return redirect(formatting.with_query(self.home(), **filter_args()))
        return redirect(self.row_url(found))

    @action("confirm", lazy("Confirm"))
    def confirm(self, ids: list[str]) -> ResponseReturnValue:
        return self._in_bulk("confirm", ids, decisions.standard_text(State.CONFIRMED))

    @action("deny", lazy("Deny"))
    def deny(self, ids: list[str]) -> ResponseReturnValue:
        return self._in_bulk("deny", ids, decisions.standard_text(State.DENIED))

    @action("moderate", lazy("Send to exam"))
    def moderate(self, ids: list[str]) -> ResponseReturnValue:
        return self._in_bulk("moderate", ids, "")

    def _in_bulk(self, step: str, ids: list[str], standard_text: str) -> ResponseReturnValue:
        """First show the count and ask; then act on exactly the versions that were counted."""
        selection = self._selection(ids)
        text, error = request.form.get("message", standard_text), None
        bulk_decisions.check_size(selection)
        back = formatting.with_query(self.home(), **filter_args())
        render = partial(self.render, action=step, back=back)
        if "sure" in request.form:
            try:
                outcome = bulk_decisions.decide_many(
                    step, selection, actor=identity.actor(), message=text
                )
            except Invalid as refusal:
                error = refusal.fields["message"]
            else:
                listed = self._rows([item for item, _why in (*outcome.skipped, *outcome.remarks)])
                titles = {row.id: row.title for row in listed}
                return render("moderation/queue/outcome.html", outcome=outcome, titles=titles)
        first = self._rows(selection[:PREVIEWED])
        shown = {"chosen": selection, "first": first, **submissions.list_context(first)}
        plans = self._plans(selection) if step == "deny" else {}
        page = render("moderation/queue/bulk.html", text=text, error=error, plans=plans, **shown)
        return page, 422 if error else 200

    def _plans(self, selection: list[SubmissionRef]) -> dict[Submission, RestorePlan]:
        """The published ones among the selected that a denial would not wholly restore."""
        published = self._rows(selection, Submission.published, Submission.status << WAITING)
        preload(published, Submission.entry)
        policy = identity.policy()
        published = [row for row in published if permissions.moderates(policy, row)]
        plans = restoring.plans(published)
        return {row: plans[row.id] for row in published if plans[row.id].remark}

    def _selection(self, ids: list[str]) -> list[SubmissionRef]:
        if request.form.get("everything"):
            rows = paging.ordered(self.get_query(), self.order).limit(bulk_decisions.MAX_SIZE + 1)
            return [SubmissionRef(row.id, row.version) for row in rows]
        pairs = (raw.partition(":") for raw in dict.fromkeys(ids))
        return [
            SubmissionRef(parsers.as_id(number) or 0, parsers.as_id(seen))
            for number, _colon, seen in pairs
        ]

    def _rows(self, selection: list[SubmissionRef], *conditions: Any) -> list[Submission]:
        query = scopes.submissions(identity.policy(), deleted=True)
        query = query.where(Submission.id << [item.id for item in selection], *conditions)
        return list(paging.ordered(query, self.order))


class ToReviewView(SubmissionList):
    title, slug, icon = lazy("To review"), "to_review", "star"
    permission = identity.PolicyPermission(
        lambda policy: policy.holds_anywhere(permissions.review_level(policy))
    )
    empty_text = lazy("You have scored everything that you can. New proposals will appear here.")
    list_template = "moderation/queue/to_review.html"
    column_filters = (OPEN_VERDICTS, submissions.KIND, submissions.TARGET, submissions.AUTHOR)
    column_default_sort = "priority"
    is_scoped_by_policy_alone = True

    def scope(self, policy: Policy) -> Any:
        return queue.to_review(policy)

    def waiting(self) -> Any:
        """Moderators have the queue's count, which this would only repeat."""
        policy = identity.policy()
        return None if policy.holds_anywhere(Level.MODERATOR) else queue.to_review(policy)

    def preserved_args(self) -> dict[str, str]:
        return {"flow": "review", **filter_args()}


class SubmissionView(SubmissionList):
    title, slug, icon = lazy("Submissions"), "submissions", "collection"
    in_global_search = True
    permission = identity.EVERYBODY
    empty_text = lazy("Every change and contribution, waiting or decided, will be listed here.")
    list_template = "moderation/queue/list.html"
    column_filters = (
        submissions.ANY_STATUS,
        submissions.validation_filter(*Verdict),
        submissions.KIND,
        submissions.TARGET,
        submissions.AUTHOR,
    )

    def scope(self, policy: Policy) -> Any:
        return scopes.submissions(policy)


SECTIONS = (
    (Heading.WORK, 10, QueueView),
    (Heading.WORK, 20, ToReviewView),
    (Heading.HISTORY, 20, SubmissionView),
)
