"""The portal's pages.

Each module or package here may offer a `blueprint` or several `BLUEPRINTS`, and `SECTIONS`: the
Flask-Admin views that it puts in the sidebar, as triples of a heading, a rank and a view class.
An outside package names its views and blueprints in its capability.
"""

import pkgutil
from typing import Any

from flask import Blueprint, Flask
from flask_admin import Admin

from portal.core import discovery, registry
from portal.core.errors import SetupError
from portal.views.admin import lookup, record_view, sidebar
from portal.views.admin.section import Heading, Section
from portal.views.pages.overview.start import StartView
from portal.views.web import double_submit, drafts, form_tokens, language

TOOLKIT = (drafts, form_tokens, language, lookup, record_view, double_submit)
PACKAGE_RANK = 40
"""Under Data, a package's tables come between the catalogue and the adopted ones."""


def init_app(app: Flask) -> None:
    modules = [*TOOLKIT, *discovery.modules_under(__name__)]
    start = StartView()
    admin = Admin(app, name="Steward", url="/", index_view=start)
    headings: dict[Heading, list[Section]] = {heading: [] for heading in Heading}
    headings[Heading.WORK].append(start)

    declared = [each for module in modules for each in getattr(module, "SECTIONS", ())]
    for capability in registry.capabilities():
        declared += [(Heading.DATA, PACKAGE_RANK, view) for view in _views_of(capability)]
        for name in capability.blueprints:
            if not isinstance(blueprint := _load(capability, name), Blueprint):
                raise SetupError(f"{capability.name}: {name} is no Flask blueprint.")
            app.register_blueprint(blueprint)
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


def _views_of(capability: registry.Capability) -> list[Any]:
    """Its view classes. Raises SetupError unless they and its models belong to each other."""
    views = [_load(capability, name) for name in capability.views]
    for name, view in zip(capability.views, views, strict=True):
        is_view = isinstance(view, type) and issubclass(view, record_view.RecordView)
        if not is_view or view.model not in capability.models:
            raise SetupError(f"{capability.name}: {name} is no RecordView of one of its `models`.")
    shown = {view.model for view in (*views, *record_view.RecordView.__subclasses__())}
    for model in set(capability.models) - shown:
        raise SetupError(f"{capability.name}: {model.__name__} has no view in `views`.")
    return views


def _load(capability: registry.Capability, name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise SetupError(f"{capability.name}: cannot import {name}: {error}") from error
