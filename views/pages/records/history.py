"""A record through time: who set what, how it was at any moment, and what differs between two."""

from functools import partial

from flask import Blueprint, render_template, request

from portal.db import paging
from portal.db.paging import By
from portal.models import LogEntry, preload
from portal.moderation import permissions
from portal.records import history, made, tables, titles
from portal.records.formatting import ValueFormatter
from portal.views.admin.record_view import record_url, section_of
from portal.views.web import identity

blueprint = Blueprint("timeline", __name__)

NEWEST_FIRST = (By(LogEntry.id, descending=True),)


@blueprint.get("/timeline")
def show() -> str:
    policy, key = identity.policy(), request.args.get("key", "")
    table = tables.get(request.args.get("target", ""))
    present = history.current_values(policy, table, key)
    asked = {name: request.args.get(name) for name in ("at", "since")}
    moments = history.parse_times(policy, **asked)
    record = history.state_at(policy, table, key, moments["at"])
    difference = None
    if asked["since"]:
        first, second = (history.state_at(policy, table, key, m) for m in sorted(moments.values()))
        difference = history.difference(first, second)

    writes = history.writes(policy, table.name, key)
    page = paging.page(writes, NEWEST_FIRST, cursor=request.args.get("cursor"))
    preload(page.items, LogEntry.user, LogEntry.about)
    made.convert_entries(table, page.items)
    submissions = history.submissions_of(page.items)
    last_known = present or record or (page.items[0].old if page.items else None)
    whole = last_known and dict.fromkeys(table.columns) | last_known
    shown = [record, *(difference or ()), *(v for e in page.items for v in (e.old, e.new))]
    return render_template(
        "records/history.html",
        section=section_of(table),
        target=table.name,
        title=titles.of_record(table, policy, whole) if whole else key,
        record_url=present and record_url(table.name, key),
        asked=asked,
        moments=moments,
        record=record,
        origins=history.origins(table, key, record, moments["at"]) if record else {},
        difference=difference,
        may_see=partial(permissions.may_see, policy),
        page=page,
        steps=[history.Origin(entry, submissions.get(entry.submission_id)) for entry in page.items],
        words=ValueFormatter(policy, ((table.name, values) for values in shown)),
    )
