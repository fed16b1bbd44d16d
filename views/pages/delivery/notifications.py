"""A person's notifications, and their choice of how to be mailed."""

from typing import Any

from flask import Blueprint, Response, flash, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import storage
from portal.delivery import notifier, user_notifications
from portal.models.delivery import MailFrequency, Notification
from portal.policy.policy import Policy
from portal.policy.query_cache import scoped
from portal.views.admin import filters
from portal.views.admin.section import LARGEST_COUNT, Heading
from portal.views.admin.table_view import TableView
from portal.views.web import identity

blueprint = Blueprint("notification_marks", __name__)


def _current_paths() -> list[str]:
    paths = {request.path, request.full_path.rstrip("?")} - {"/"}
    return list(filter(parsers.is_storable, paths))


@scoped
def _unread_paths(policy: Policy) -> Any:
    paths = user_notifications.unread(policy).select(Notification.path)
    return paths.limit(LARGEST_COUNT + 1).tuples()


@blueprint.after_app_request
def _mark_seen(response: Response) -> Response:
    """Mark notifications as read when the page that they link to has been shown."""
    if g.pop("shows_notified_page", False) and response.status_code == 200:
        try:
            user_notifications.mark_read(identity.policy(), Notification.path << _current_paths())
        except storage.UNAVAILABLE:
            return response  # a database that cannot be written still lets people read
    return response


class NotificationView(TableView):
    model = Notification
    title, slug, icon = lazy("Notifications"), "notifications", "bell"
    permission = identity.EVERYBODY
    empty_text = lazy("Questions, replies, decisions and new rights will be listed here.")
    list_template = "delivery/notifications.html"
    column_list = ("subject",)
    column_searchable_list = ("subject", "body")
    column_filters = (filters.yes_or_no("unread", lazy("Unread"), Notification.read_at.is_null()),)
    column_default_sort = ("id", True)

    def scope(self, policy: Policy) -> Any:
        return user_notifications.visible(policy)

    def count(self) -> int:
        """The unread count, less those that showing this page marks as read. It is one query."""
        counts: dict[str, int] = g.setdefault("counts", {})
        if self.slug not in counts:
            paths = [path for (path,) in _unread_paths(identity.policy())]
            total, here = len(paths), sum(map(paths.count, _current_paths()))
            g.shows_notified_page = bool(here)
            counts[self.slug] = total if total > LARGEST_COUNT else total - here
        return counts[self.slug]

    @expose("/details/")
    def details_view(self) -> ResponseReturnValue:
        notification = user_notifications.read(identity.policy(), request.args.get("id"))
        url = identity.local_url(request.script_root + notification.path)
        return redirect(url or url_for("start.index"))

    @expose("/read/", methods=("POST",))
    def mark_all(self) -> ResponseReturnValue:
        user_notifications.mark_read(identity.policy())
        return redirect(self.home())

    @expose("/preferences", methods=("GET", "POST"))
    def preferences(self) -> ResponseReturnValue:
        if request.method == "POST":
            user_notifications.choose_pace(request.form.get("pace"), actor=identity.actor())
            flash(_("Saved."), "success")
            return redirect(url_for(".preferences"))
        hints = {
            MailFrequency.AT_ONCE: _(
                "A mail for each notification. Many at a time come as one summary."
            ),
            MailFrequency.DAILY: _(
                "One mail at %(time)s, with what you have not yet read here.",
                time=notifier.DIGEST_TIME.isoformat("minutes"),
            ),
            MailFrequency.NEVER: _("You see notifications only here."),
        }
        chosen = notifier.pace_of(identity.actor())
        return self.render("delivery/preferences.html", hints=hints, chosen=chosen)


SECTIONS = ((Heading.WORK, 90, NotificationView),)
