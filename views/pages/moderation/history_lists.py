"""The read-only lists of reviews, validations, rewards and credit."""

from typing import Any

from markupsafe import Markup

from portal.core.i18n import lazy_gettext as _
from portal.db import search
from portal.models import Action, Agent, CreditTransaction, Reward, User, labels
from portal.models.moderation import Review, Submission, Validation
from portal.moderation import permissions
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.views.admin import filters
from portal.views.admin.section import Heading
from portal.views.admin.table_view import TableView, cell
from portal.views.pages.moderation.submissions import submission_url
from portal.views.web import formatting, identity


def _submission(row: Any) -> str:
    if not permissions.may_see(identity.policy(), row.submission):
        return _("(hidden or deleted)")
    return formatting.link(submission_url(row.submission), row.submission.title)


class LedgerView(TableView):
    permission = identity.EVERYBODY
    column_formatters = {"submission": cell(_submission)}
    column_secondary = ("user", "reviewer", "action", "comment")
    column_default_sort = ("id", True)

    def cells(self, context: Any, rows: list[Any], name: str) -> list[str]:
        """A phone has no room for the column of people, so there they head the submission."""
        shown = super().cells(context, rows, name)
        if name != "submission":
            return shown
        people = super().cells(context, rows, "reviewer" if self.model is Review else "user")
        headed = Markup('<div class="d-md-none">{}</div>{}').format
        return list(map(headed, people, shown))

    def row_title(self, row: Any) -> str:
        is_seen = permissions.may_see(identity.policy(), row.submission)
        return str(row.submission.title if is_seen else self.title)


class ReviewView(LedgerView):
    model = Review
    title, slug, icon = _("Reviews"), "reviews", "star-half"
    tab_of = "submissions"
    empty_text = _("Your scores will be listed here, and others' once you have given yours.")
    column_list = column_details_list = ("time", "reviewer", "submission", "score", "comment")
    column_searchable_list = (Submission.title, "comment")
    column_sortable_list = ("score",)
    column_filters = ("reviewer", *filters.date_range(Review.time))

    def scope(self, policy: Policy) -> Any:
        return scopes.reviews(policy)


class ValidationView(LedgerView):
    model = Validation
    title, slug, icon = _("Validations"), "validations", "patch-check"
    tab_of = "submissions"
    empty_text = _("Each step towards a verdict will be listed here.")
    column_list = column_details_list = ("time", "submission", "status", "user", "comment")
    column_labels = {"user": _("Who")}
    column_formatters = LedgerView.column_formatters | {
        "user": cell(lambda row: row.user or Agent.SYSTEM),
        "comment": cell(lambda row: row.comment or row.exam_cause),
    }
    column_searchable_list = (Submission.title, "comment")
    column_filters = ("status", *filters.date_range(Validation.time))

    def scope(self, policy: Policy) -> Any:
        return scopes.validations(policy)

    def search_condition(self, words: str) -> Any:
        comment = scopes.validation_comment(identity.policy())
        return search.matching([Submission.title, comment], words)


class RewardView(LedgerView):
    model = Reward
    title, slug, icon = _("Rewards"), "rewards", "award"
    empty_text = _("Points for validated submissions will be listed here.")
    column_list = column_details_list = ("time", "user", "submission", "action", "points")
    column_searchable_list = (User.username, User.first_name, User.last_name, User.alias)
    column_filters = (
        "user",
        filters.one_of(
            Reward.action, lambda: [(a.name, labels.action(a.name)) for a in Action.select()]
        ),
        *filters.date_range(Reward.time),
    )

    def scope(self, policy: Policy) -> Any:
        return scopes.rewards(policy).join(User)


class CreditView(LedgerView):
    model = CreditTransaction
    title, slug, icon = _("Credit"), "credit", "coin"
    tab_of = "rewards"
    empty_text = _("The amounts paid for confirmed contributions will be listed here.")
    column_list = column_details_list = ("time", "user", "submission", "amount")
    column_searchable_list = RewardView.column_searchable_list
    column_filters = ("user", *filters.date_range(CreditTransaction.time))

    def scope(self, policy: Policy) -> Any:
        return scopes.credit(policy).join(User)


SECTIONS = (
    (Heading.HISTORY, 30, ReviewView),
    (Heading.HISTORY, 40, ValidationView),
    (Heading.HISTORY, 50, RewardView),
    (Heading.HISTORY, 60, CreditView),
)
