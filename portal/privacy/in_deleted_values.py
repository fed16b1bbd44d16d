"""A person's data in the files of deleted records."""

from collections.abc import Iterator
from functools import partial

from portal.core.i18n import _
from portal.mentions import in_files
from portal.mentions.search import Mention, Place, Removal, Search, mark_secret
from portal.mentions.terms import Blanker
from portal.models import LogEntry
from portal.models.deleted_values import DeletedValue
from portal.policy.policy import Actor
from portal.privacy import in_records


def find(search: Search) -> Iterator[Mention]:
    for row_id, content, hits in search.files(DeletedValue.content):
        query = LogEntry.select().join(DeletedValue, on=DeletedValue.entry == LogEntry.id)
        entry = query.where(DeletedValue.id == row_id).get()
        place = in_records.place_of(entry.target, entry.key, (entry.details or {}).get("title", ""))
        if may_remove := not in_files.can_blank(content, search.blanker):
            text = _("Remove the file of the deleted record “%(title)s”.", title=place.title)
            removal = Removal(f"remnant:{row_id}", text)
            place = Place((removal.id,), str(DeletedValue.plural), place.title, removal=removal)
        yield Mention(place, mark_secret(hits), partial(_clear, row_id, may_remove))


def _clear(row_id: int, may_remove: bool, blanker: Blanker, actor: Actor) -> None:
    if row := DeletedValue.get_or_none(DeletedValue.id == row_id):
        content = in_files.blanked(bytes(row.content or b""), blanker)
        if content is not None or may_remove:
            row.content = content or b""
            row.save()
