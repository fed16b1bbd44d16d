"""The sidebar: the sections that a person may use, with the counts of what waits in them."""

from typing import NamedTuple

from flask import current_app
from markupsafe import Markup

from portal.views.admin.section import Heading, Section, Tab
from portal.views.web import templating


class Link(NamedTuple):
    url: str
    icon: str
    title: str
    waiting: str
    is_current: bool


def sections() -> list[Section]:
    """Every section, in the sidebar's order, whoever may use it."""
    return [view for views in current_app.extensions["sidebar"].values() for view in views]


def entries() -> dict[Heading, list[Section]]:
    sections: dict[Heading, list[Section]] = current_app.extensions["sidebar"]
    return {
        heading: [entry for view in views for entry in view.entries()]
        for heading, views in sections.items()
    }


def groups(current: str) -> Markup:
    """The sidebar's HTML. `current` is the slug of the open section."""
    return Markup().join(_group(head, views, current) for head, views in entries().items() if views)


def tabs(view: Section) -> list[Tab]:
    """The tabs of the sections that share an entry, if the open page is one of them."""
    family = current_app.extensions["tabs"].get(view.tab_of or view.slug)
    if not family or not any(tab.is_present for tab in view.tabs()):
        return []
    shown = [section for section in family if section.is_offered()]
    found = [tab for section in shown for tab in section.tabs()]
    return found if view in shown and len(found) > 1 else []


def tab_groups(sections: list[Section]) -> dict[str, list[Section]]:
    """The sections that have tabs, by slug, each followed by those that are its tabs."""
    heads = {section.slug: section for section in sections}
    found: dict[str, list[Section]] = {}
    for section in sections:
        if section.tab_of:
            found.setdefault(section.tab_of, [heads[section.tab_of]]).append(section)
    return found


def _group(heading: Heading, views: list[Section], current: str) -> Markup:
    folds = heading.folds
    # A collapsed group shows no counts; the start page has them.
    is_open = not folds or any(view.slug == current for view in views)
    links = tuple(
        Link(
            view.home(),
            view.icon,
            str(view.title),
            view.count_text() if is_open else "",
            view.slug == current,
        )
        for view in views
    )
    return templating.fragment(
        "fragments/group.html", heading=heading, folds=folds, is_open=is_open, links=links
    )
