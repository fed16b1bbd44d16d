"""The sidebar: the sections that a person may use, with the counts of what waits in them."""

from typing import NamedTuple

from flask import current_app, request
from markupsafe import Markup

from portal.views import templating
from portal.views.pages.section import Heading, Section


class Link(NamedTuple):
    url: str
    icon: str
    title: str
    waiting: str
    is_current: bool


def entries() -> dict[Heading, list[Section]]:
    sections: dict[Heading, list[Section]] = current_app.extensions["sidebar"]
    return {
        heading: [entry for view in views for entry in view.entries()]
        for heading, views in sections.items()
    }


def groups(current: str) -> Markup:
    """`current` is the slug of the open section."""
    return Markup().join(_group(head, views, current) for head, views in entries().items() if views)


def tabs(view: Section) -> list[tuple[str, str, bool]]:
    """On a section's first page, the sections that share its entry."""
    every, head = current_app.extensions["sidebar"].values(), view.tab_of or view.slug
    family = [each for views in every for each in views if head in (each.slug, each.tab_of)]
    if len(family) < 2 or request.script_root + request.path != view.home():
        return []
    shown = [each for each in family if each.is_accessible() and each.is_visible()]
    found = [(each.home(), str(each.title), each is view) for each in shown]
    return found if len(shown) > 1 and view in shown else []


def _group(heading: Heading, views: list[Section], current: str) -> Markup:
    folds = heading.folds
    # A closed fold shows no counts; the start page has them.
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
