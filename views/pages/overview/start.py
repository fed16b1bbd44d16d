"""The start page: the work that waits for this person."""

from typing import Any

from flask import redirect, request
from flask_admin import expose
from werkzeug.wrappers import Response

from portal.access.formatting import record_titles
from portal.core.i18n import lazy_gettext as _
from portal.db import paging
from portal.models import WAITING, Level, ManagerRight, Submission
from portal.moderation import permissions, queue
from portal.overview import figures, first_steps, leaderboard
from portal.policy.policy import Policy
from portal.trust import scores
from portal.views.admin.section import Section
from portal.views.pages.moderation import submissions
from portal.views.web import identity

SHOWN = 5


class StartView(Section):
    title, slug, icon = _("Start"), "start", "house"
    permission = identity.EVERYBODY

    def address(self) -> str:
        return "/"

    @expose("/")
    def index(self) -> str:
        policy = identity.policy()
        lists: dict[str, list[Submission]] = {}
        if policy.holds_anywhere(Level.MODERATOR):
            lists["to_decide"] = _first(queue.to_decide(policy))
        elif policy.holds_anywhere(permissions.review_level(policy)):
            lists["to_review"] = _first(queue.to_review(policy))
        mine = Submission.select().where(
            Submission.author == policy.user_id, Submission.status << WAITING
        )
        # "inprogress" sorts before "pending": questions to be answered come first.
        order = (Submission.status, Submission.priority, Submission.id)
        lists["mine"] = list(mine.order_by(*order).limit(SHOWN))
        return self.render(
            "overview/start.html",
            rights=_rights(policy),
            days=figures.recent(policy) if "to_decide" in lists else [],
            steps=first_steps.progress() if policy.is_admin else (),
            record=scores.summary_for(policy.user_id).overall,
            leaders=leaderboard.leaders(SHOWN),
            is_listed=leaderboard.is_listed(identity.actor()),
            **lists,
            **submissions.list_context([row for rows in lists.values() for row in rows]),
        )

    @expose("/leaderboard", methods=("POST",))
    def choose_listing(self) -> Response:
        leaderboard.set_listed("listed" in request.form, actor=identity.actor())
        return redirect(self.home())


def _rights(policy: Policy) -> list[tuple[ManagerRight, str | None]]:
    """The newest rights in force, one's own and one's groups', each with its record's title."""
    rights = list(policy.rights().order_by(ManagerRight.id.desc()).limit(SHOWN))
    titles = record_titles(policy, ((right.target_id, right.key) for right in rights))
    return [(right, titles.get((right.target_id, right.key))) for right in rights]


def _first(query: Any) -> list[Submission]:
    return list(paging.ordered(query, queue.ORDER).limit(SHOWN))
