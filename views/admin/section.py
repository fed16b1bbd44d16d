"""A section of the portal: an entry in the sidebar, closed until it names a permission."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from flask import Blueprint, current_app, g, request
from flask_admin import Admin, BaseView
from werkzeug.wrappers import Response

from portal.core.i18n import lazy_gettext as _
from portal.db import paging
from portal.models import Code, Level
from portal.policy.policy import Policy
from portal.policy.query_cache import scoped
from portal.views.admin.filters import Control, Filter
from portal.views.web import identity, templating

LARGEST_COUNT = 999
"""Counting stops here, so that a long queue does not slow every page."""


class Heading(Code):
    """The groups of the sidebar, from the top."""

    WORK = "work", ""
    DATA = "data", _("Data")
    TAKING_PART = "taking_part", _("Taking part")
    STATEMENTS = "statements", _("Statements")
    HISTORY = "history", _("History")
    PEOPLE = "people", _("People")
    ADMINISTRATION = "administration", _("Administration")

    @property
    def folds(self) -> bool:
        """Whether the group stays collapsed until one of its pages is open."""
        if self is Heading.TAKING_PART:
            return identity.policy().holds_anywhere(Level.MODERATOR)
        if self is Heading.STATEMENTS:
            return identity.policy().is_admin
        return self in (Heading.HISTORY, Heading.PEOPLE, Heading.ADMINISTRATION)


class Tab(NamedTuple):
    url: str
    text: str
    is_present: bool


class Section(BaseView):
    title: str
    slug: str
    render: Callable[..., str]
    icon = "table"
    permission = identity.NOBODY
    tab_of: str | None = None
    """The slug of the section whose first page offers this one as a tab, in place of an entry."""
    tab_title: str | None = None
    """What its tab says, if not the title."""
    tile_title: str | None = None
    """What the start page calls the count of what waits, where the title would mislead."""
    in_global_search = False
    """Whether the global search includes this section."""

    def __init__(self, *model: Any) -> None:
        super().__init__(*model, name=self.title, endpoint=self.slug, url=self.address())
        self._count = scoped(self._counting)

    def address(self) -> str:
        return "/" + self.slug.replace("_", "-")

    def create_blueprint(self, admin: Admin) -> Blueprint:
        blueprint: Blueprint = super().create_blueprint(admin)
        blueprint.static_folder = None  # Flask-Admin's own theme is not served
        return blueprint

    @cached_property
    def home_view(self) -> str:
        """The name of the method that is exposed at `/`."""
        rules = current_app.url_map.iter_rules()
        return str(next(r.endpoint for r in rules if r.rule == f"{self.url or ''}/")).split(".")[-1]

    def home(self) -> str:
        return self.url_of(self.home_view)

    def url_of(self, view: str) -> str:
        return templating.fixed_url(f"{self.endpoint}.{view}")

    def entries(self) -> list["Section"]:
        """What the sidebar lists for this section."""
        return [self] if not self.tab_of and self.is_offered() else []

    def is_offered(self) -> bool:
        return self.is_accessible() and self.is_visible()

    def tabs(self) -> list[Tab]:
        """What this section adds to the row of tabs that it shares with others."""
        return [self.tab(self.home_view, self.tab_title or self.title)]

    def tab(self, view: str, text: str) -> Tab:
        return Tab(self.url_of(view), str(text), request.endpoint == f"{self.endpoint}.{view}")

    def filters(self) -> list[Filter]:
        """What its list can be narrowed by."""
        return []

    def filter_controls(self) -> tuple[Control, ...]:
        return tuple(filter_.control() for filter_ in self.filters())

    def waiting(self) -> Any:
        """A query for what waits here for the person. The sidebar shows its count.

        It is built once for each set of rights, so it may depend on nothing but the policy.
        """
        return None

    def _counting(self, policy: Policy) -> Any:
        query = self.waiting()
        return None if query is None else paging.count_query(query, LARGEST_COUNT + 1)

    def count(self) -> int:
        if type(self).waiting is Section.waiting:
            return 0
        counts: dict[str, int] = g.setdefault("counts", {})
        if self.slug not in counts:
            counts[self.slug] = sum(count for (count,) in self._count(identity.policy()))
        return counts[self.slug]

    def count_text(self) -> str:
        count = self.count()
        return f"{LARGEST_COUNT}+" if count > LARGEST_COUNT else str(count or "")

    def is_accessible(self) -> bool:
        return self.permission.is_held()

    def inaccessible_callback(self, name: str, **kwargs: Any) -> Response:
        return identity.deny_access(self.permission)
