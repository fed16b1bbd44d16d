"""The portal's pages.

Each module or package here may offer a `blueprint` or several `BLUEPRINTS`, and `SECTIONS`: the
Flask-Admin views that it puts in the sidebar, as triples of a heading, a rank and a view class.
"""

from flask import Flask
from flask_admin import Admin

from portal.core import discovery
from portal.views.admin import controls, lookup, record_view, sidebar
from portal.views.admin.section import Heading, Section
from portal.views.pages.overview.start import StartView
from portal.views.web import double_submit, drafts, form_tokens, language

TOOLKIT = (controls, drafts, form_tokens, language, lookup, record_view, double_submit)


def init_app(app: Flask) -> None:
    modules = [*TOOLKIT, *discovery.modules_under(__name__)]
    start = StartView()
    admin = Admin(app, name="Steward", url="/", index_view=start)
    headings: dict[Heading, list[Section]] = {heading: [] for heading in Heading}
    headings[Heading.WORK].append(start)

    declared = [each for module in modules for each in getattr(module, "SECTIONS", ())]
    for heading, _rank, view_class in sorted(declared, key=lambda section: section[1]):
        headings[heading].append(view := view_class())
        admin.add_view(view)
    for module in modules:
        only = [module.blueprint] if hasattr(module, "blueprint") else []
        for blueprint in getattr(module, "BLUEPRINTS", only):
            app.register_blueprint(blueprint)

    app.extensions["sidebar"] = headings
    app.extensions["tabs"] = sidebar.families([v for views in headings.values() for v in views])
    app.jinja_env.globals.update(
        sidebar=sidebar.entries, sidebar_groups=sidebar.groups, sidebar_tabs=sidebar.tabs
    )
