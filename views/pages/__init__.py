"""The portal's pages.

Each module or package here may offer a `blueprint`, and `SECTIONS`: the Flask-Admin views that it
puts in the sidebar, as triples of a heading, a rank within it and a view class.
"""

from flask import Flask, current_app
from flask_admin import Admin

from portal import discovery
from portal.views.pages.section import Heading, Section
from portal.views.pages.start import StartView


def init_app(app: Flask) -> None:
    modules = discovery.modules_in(__name__)
    start = StartView()
    admin = Admin(app, name="Steward", url="/", index_view=start)
    sidebar: dict[Heading, list[Section]] = {heading: [] for heading in Heading}
    sidebar[Heading.WORK].append(start)

    declared = [each for module in modules for each in getattr(module, "SECTIONS", ())]
    for heading, _rank, view_class in sorted(declared, key=lambda section: section[1]):
        sidebar[heading].append(view := view_class())
        admin.add_view(view)
    for module in modules:
        if hasattr(module, "blueprint"):
            app.register_blueprint(module.blueprint)

    def shown() -> dict[Heading, list[Section]]:
        return {
            heading: [entry for view in views for entry in view.entries()]
            for heading, views in sidebar.items()
        }

    app.jinja_env.globals["sidebar"] = shown
    app.extensions["sections"] = [view for views in sidebar.values() for view in views]


def sections() -> list[Section]:
    """Every section, in the sidebar's order, whoever may use it."""
    found: list[Section] = current_app.extensions["sections"]
    return found
