"""Who holds what, from when to when, as bars over a period."""

from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from flask import request, url_for
from flask_admin import expose

from portal.access import timeline
from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import paging
from portal.db.conditions import ALWAYS
from portal.db.paging import By
from portal.invitations import notifications, resources
from portal.models import ManagerRight, Membership, preload
from portal.policy import scopes
from portal.views.admin import filters
from portal.views.admin.section import Heading, Section
from portal.views.pages.access import fields
from portal.views.web import identity

BEFORE, AFTER = timedelta(days=30), timedelta(days=90)
NARROWEST = 0.5
"""In percent, so that a right of a few hours can still be seen."""


class Bar(NamedTuple):
    who: str
    what: str
    url: str
    starts: datetime
    ends: datetime | None
    left: float
    width: float
    tone: str


class TimelineView(Section):
    title, slug, tab_of = lazy("Timeline"), "rights_timeline", "rights"
    permission = identity.EVERYBODY

    def filters(self) -> list[filters.Filter]:
        table = self._table()
        kinds = [("memberships", _("Memberships"))]
        chosen = [
            filters.Filter(
                "of", _("Show"), lambda raw: ALWAYS, lambda: kinds, unset_label=_("Rights")
            ),
            filters.person(table.user, _("User")),
            filters.one_of(table.group, fields.group_choices),
        ]
        if table is ManagerRight:
            key = filters.Filter("key", "", lambda raw: table.key == raw, input_type="hidden")
            chosen += [filters.one_of(table.target, filters.target_choices), key]
        for name, label in (("from", _("From")), ("until", _("Until"))):
            chosen.append(filters.Filter(name, label, lambda raw: ALWAYS, input_type="date"))
        return chosen

    @expose("/")
    def index(self) -> str:
        policy, table = identity.policy(), self._table()
        start, end = self._period()
        scope: Any = scopes.memberships if table is Membership else scopes.rights
        query = scope(policy).where(timeline.held_between(table, start, end))
        for list_filter in self.filters():
            query = list_filter.apply(query)
        order = [By(table.valid_to), By(table.id)]
        page = paging.page(query, order, cursor=request.args.get("cursor"))
        preload(page.items, table.user, table.group)
        titles = resources.titles_for(policy, page.items)

        def position(moment: datetime) -> float:
            return round(100 * min(max((moment - start) / (end - start), 0), 1), 2)

        bars = []
        for row in page.items:
            starts, ends = timeline.span(row)
            left = min(position(starts), 100 - NARROWEST)
            width = max(round(position(ends or end) - left, 2), NARROWEST)
            is_over = ends is not None and ends <= policy.at
            tone = "over" if is_over else "coming" if starts > policy.at else "running"
            who, what = str(row.user or row.group), notifications.describe_access(row, titles)
            bars.append(Bar(who, what, _url(row), starts, ends, left, width, tone))
        today = position(policy.at) if start <= policy.at <= end else None
        return self.render(
            "access/timeline.html",
            page=page,
            bars=bars,
            first=start.astimezone(policy.zone).date(),
            last=(end - timedelta(seconds=1)).astimezone(policy.zone).date(),
            today=today,
            is_narrowed=any(list_filter.value for list_filter in self.filters()),
        )

    def _table(self) -> Any:
        return Membership if request.args.get("of") == "memberships" else ManagerRight

    def _period(self) -> tuple[datetime, datetime]:
        policy = identity.policy()
        today = policy.at.astimezone(policy.zone).date()
        typed = {name: request.args[name] for name in ("from", "until") if request.args.get(name)}
        days = parsers.check(dict.fromkeys(typed, parsers.day), typed)
        first = days.get("from", min(today, days.get("until", today)) - BEFORE)
        last = days.get("until", max(today, first) + AFTER)
        if last < first:
            raise Invalid.at({"until": _("The end must lie after the start.")})
        start = datetime.combine(first, time(), policy.zone)
        return start, datetime.combine(last + timedelta(days=1), time(), policy.zone)


def _url(row: Any) -> str:
    if isinstance(row, Membership):
        return url_for("groups.details_view", id=row.group_id)
    return url_for("rights.details_view", id=row.id)


SECTIONS = ((Heading.PEOPLE, 22, TimelineView),)
