"""The portal's pages, in one package for each capability, which names its views and blueprints.

A module directly in this folder is found without that, and may offer `SECTIONS` and a `blueprint`.
"""

from collections.abc import Iterator
from typing import Any

from apiflask import APIBlueprint
from flask import Blueprint, Flask
from flask_admin import Admin

from portal.core import discovery, registry
from portal.core.errors import SetupError
from portal.views.admin import lookup, record_view, sidebar
from portal.views.admin.record_view import RecordView
from portal.views.admin.section import Heading, Section
from portal.views.pages.overview.start import StartView
from portal.views.web import double_submit, drafts, form_tokens, language

TOOLKIT = (drafts, form_tokens, language, lookup, record_view, double_submit)
PACKAGE_RANK = 40
"""Under Data, a package's tables come between the catalogue and the adopted ones."""


def init_app(app: Flask) -> None:
    start = StartView()
    admin = Admin(app, name="Steward", url="/", index_view=start)
    headings: dict[Heading, list[Section]] = {heading: [] for heading in Heading}
    headings[Heading.WORK].append(start)

    modules = [*TOOLKIT, *discovery.modules_in(__name__)]
    sections = [section for module in modules for section in getattr(module, "SECTIONS", ())]
    blueprints = [module.blueprint for module in modules if hasattr(module, "blueprint")]
    for capability in registry.capabilities():
        sections += _sections_of(capability)
        blueprints += _blueprints_of(capability)
    for heading, _rank, view_class in sorted(sections, key=lambda section: section[1]):
        headings[heading].append(view := view_class())
        admin.add_view(view)
    for blueprint in blueprints:
        app.register_blueprint(blueprint)

    app.extensions["sidebar"] = headings
    app.extensions["tabs"] = sidebar.tab_groups([v for views in headings.values() for v in views])
    app.jinja_env.globals.update(
        sidebar=sidebar.entries, sidebar_groups=sidebar.groups, sidebar_tabs=sidebar.tabs
    )


def _sections_of(capability: registry.Capability) -> Iterator[tuple[Heading, int, Any]]:
    """Raises SetupError for a view without a model of the capability, or the reverse."""
    shown = set()
    for name in capability.views:
        view = capability.load(name)
        if isinstance(view, tuple):
            yield from view
        elif (
            isinstance(view, type)
            and issubclass(view, RecordView)
            and view.model in capability.models
        ):
            shown.add(view.model)
            yield Heading.DATA, PACKAGE_RANK, view
        else:
            raise SetupError(f"{capability.name}: {name} is no RecordView of one of its `models`.")
    shown |= {view.model for view in RecordView.__subclasses__()}
    if missing := [model.__name__ for model in capability.models if model not in shown]:
        raise SetupError(f"{capability.name}: {missing[0]} has no view in `views`.")


def _blueprints_of(capability: registry.Capability) -> Iterator[Blueprint]:
    """All but those of the API. Raises SetupError for a name that is no blueprint."""
    for name in capability.blueprints:
        if not isinstance(blueprint := capability.load(name), Blueprint):
            raise SetupError(f"{capability.name}: {name} is no Flask blueprint.")
        if not isinstance(blueprint, APIBlueprint):
            yield blueprint
