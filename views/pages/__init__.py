"""The portal's pages, and the sidebar that leads to them."""

from flask import Flask
from flask_admin import Admin

from portal.i18n import lazy_gettext as _
from portal.views.pages import (
    administration,
    case,
    catalogue,
    entry,
    ledgers,
    log,
    lookup,
    members,
    people,
    profile,
    queue,
    revising,
    rights,
    start,
    thread,
)
from portal.views.pages.section import Heading

BLUEPRINTS = (entry, profile, case, thread, revising, lookup)


def init_app(app: Flask) -> None:
    start_page = start.StartView()
    sidebar = [
        Heading(None, [start_page, queue.QueueView(), queue.ToReviewView()]),
        Heading(_("Data"), [catalogue.ProductView(), catalogue.CategoryView()]),
        Heading(
            _("Taking part"),
            [members.MyChangesView(), members.MyContributionsView(), members.CommunityView()],
        ),
        Heading(
            _("History"),
            [
                log.LogView(),
                queue.SubmissionView(),
                ledgers.ReviewView(),
                ledgers.ValidationView(),
                ledgers.RewardView(),
                ledgers.CreditView(),
            ],
            folds=True,
        ),
        Heading(
            _("People"),
            [people.UserView(), rights.RightView(), people.AddressView(), people.AttributeView()],
            folds=True,
        ),
        Heading(
            _("Administration"),
            [
                administration.SettingsView(),
                administration.StandingLevelsView(),
                administration.TargetView(),
                administration.ActionView(),
                administration.RoleView(),
                administration.StatusView(),
            ],
            folds=True,
        ),
    ]
    admin = Admin(app, name="Steward", url="/", index_view=start_page)
    admin.add_views(*(each for group in sidebar for each in group.views if each is not start_page))
    app.jinja_env.globals["sidebar"] = sidebar
    for module in BLUEPRINTS:
        app.register_blueprint(module.blueprint)
