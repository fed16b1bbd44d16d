"""The members' lists, whose threads unfold in place, and the form that reports work."""

from typing import Any

from flask import flash, redirect
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal import settings
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import CONTRIBUTIONS, ActionName, Level, State, Submission, Values, labels
from portal.moderation import contributions, messages
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.views.admin import forms
from portal.views.admin.section import Heading
from portal.views.pages.moderation import submissions
from portal.views.pages.moderation.submissions import SubmissionList
from portal.views.web import errors, formatting, identity

IS_CONTRIBUTION = Submission.target == CONTRIBUTIONS


def contribution_form(shown: Values, **more_fields: Any) -> FlaskForm:
    chosen, (first, last) = settings.Rewards.current(), contributions.period(identity.policy())
    worth = _(
        "In %(unit)s. An hour of work is worth %(value)s.",
        unit=chosen.unit,
        value=formatting.show(chosen.hour_value),
    )
    earliest = min(str(first), shown["date"])
    fields = {
        **more_fields,
        "memo": forms.textarea(
            labels.field("memo"), "", required=True, **{"data-most": contributions.LONGEST_MEMO}
        ),
        "amount": forms.text(labels.field("amount"), worth, required=True, inputmode="decimal"),
        "date": forms.text(
            labels.field("date"), required=True, type="date", min=earliest, max=last
        ),
    }
    return forms.build(fields, shown)


class MemberList(SubmissionList):
    permission = identity.EVERYBODY
    list_template = "moderation/member_list.html"
    column_filters = (submissions.ANY_STATUS,)
    kind: Any

    def scope(self, policy: Policy) -> Any:
        return scopes.submissions(policy).where(Submission.author == policy.user_id, self.kind)

    def waiting(self) -> Any:
        policy = identity.policy()
        mine = (Submission.author == policy.user_id) & (Submission.status != State.DELETED)
        return messages.unread(policy).where(mine, self.kind)


class MyChangesView(MemberList):
    title, slug, icon = lazy("My changes"), "my_changes", "pencil-square"
    empty_text = lazy("The changes that you propose to records will be listed here.")
    tile_title = lazy("Unread on my changes")
    kind = ~IS_CONTRIBUTION


class MyContributionsView(MemberList):
    title, slug, icon = lazy("My contributions"), "contributions", "heart"
    create_title = lazy("Report work")
    empty_text = lazy("Tell the community what you did for it. Confirmed work earns credit.")
    tile_title = lazy("Unread on my contributions")
    kind = IS_CONTRIBUTION

    def may_create(self) -> bool:
        return True

    @expose("/new/", methods=("GET", "POST"))
    def create_view(self) -> ResponseReturnValue:
        policy, more_fields = identity.policy(), {}
        if policy.allows(Level.MODERATOR, CONTRIBUTIONS, None, ActionName.CONTRIBUTE):
            hint = _("A username. Leave it empty if the work was your own.")
            more_fields["author"] = forms.person(_("For a member"), hint)
        form = contribution_form({"date": str(contributions.period(policy)[1])}, **more_fields)
        if form.validate_on_submit():
            with errors.shown_on(form):
                name = form.author.data if more_fields else None
                author = contributions.author_named(policy, name)
                work = (form.memo.data, form.amount.data, form.date.data)
                submission = contributions.contribute(*work, actor=identity.actor(), author=author)
                flash(_("Thank you. A moderator will look at it."), "success")
                return redirect(self.row_url(submission) if name else self.home())
        return self.render(
            "admin/form.html",
            form=form,
            heading=self.create_title,
            button=_("Submit"),
            back=self.home(),
        )


class CommunityView(SubmissionList):
    title, slug, icon = lazy("Community"), "community", "globe2"
    permission = identity.PolicyPermission(
        lambda policy: policy.allows(Level.VIEWER, CONTRIBUTIONS)
    )
    empty_text = lazy("Everybody's contributions will be listed here.")
    list_template = "moderation/member_list.html"
    column_filters = (submissions.ANY_STATUS, submissions.AUTHOR)

    def scope(self, policy: Policy) -> Any:
        return scopes.submissions(policy).where(IS_CONTRIBUTION)


SECTIONS = (
    (Heading.TAKING_PART, 10, MyChangesView),
    (Heading.TAKING_PART, 20, MyContributionsView),
    (Heading.TAKING_PART, 30, CommunityView),
)
