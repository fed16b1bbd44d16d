"""The start page: the work that waits for this person."""

from typing import Any

from flask_admin import expose

from portal import paging
from portal.access import visible
from portal.access.policy import in_force
from portal.i18n import lazy_gettext as _
from portal.models import WAITING, Level, ManagerRight, Submission
from portal.moderation import parties, queue
from portal.views import identity
from portal.views.pages import submissions
from portal.views.pages.section import Section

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
        elif policy.holds_anywhere(parties.review_level(policy)):
            lists["to_review"] = _first(queue.to_review(policy))
        mine = Submission.select().where(
            Submission.author == policy.user_id, Submission.status << WAITING
        )
        # "inprogress" sorts before "pending": questions to be answered come first.
        lists["mine"] = list(mine.order_by(Submission.status, Submission.id).limit(SHOWN))
        rights = visible.rights(policy).where(
            ManagerRight.user == policy.user_id, in_force(policy.at)
        )
        page = self.render(
            "start.html",
            rights=list(rights.order_by(ManagerRight.id.desc()).limit(SHOWN)),
            **lists,
            **submissions.about([row for rows in lists.values() for row in rows]),
        )
        return str(page)


def _first(query: Any) -> list[Submission]:
    return list(paging.ordered(query, queue.ORDER).limit(SHOWN))
