"""A person's terms in files that wait to be imported, and in those of deleted records."""

from collections.abc import Iterator
from functools import partial

from portal.core.i18n import _
from portal.imports import uploads
from portal.mentions import in_files
from portal.mentions.search import Mention, Place, Removal, Search, secret
from portal.mentions.terms import Blanker
from portal.models import LogEntry
from portal.models.deleted_values import Remnant
from portal.models.uploads import Upload
from portal.policy.policy import Actor
from portal.privacy import in_records


def in_uploads(search: Search) -> Iterator[Mention]:
    """The person's own go anyway."""
    for upload in Upload.select().where(Upload.id << search.unread(Upload)):
        if upload.user_id == search.user.id:
            continue
        with uploads.on_disk(upload) as path, path.open("rb") as file:
            hits = in_files.hits(file, search.blanker)
        if hits:
            said = {"name": upload.name, "who": upload.user}
            text = _("Discard %(name)s, which %(who)s has not imported yet.", **said)
            removal = Removal(f"upload:{upload.id}", text)
            place = Place((removal.id,), _("Import"), upload.name, removal=removal)
            yield Mention(place, hits, partial(_discard, upload.id))


def in_remnants(search: Search) -> Iterator[Mention]:
    for row_id, content, hits in search.files(Remnant.content):
        query = LogEntry.select().join(Remnant, on=Remnant.entry == LogEntry.id)
        entry = query.where(Remnant.id == row_id).get()
        place = in_records.place_of(entry.target, entry.key, (entry.details or {}).get("title", ""))
        if may_remove := not in_files.can_blank(content, search.blanker):
            text = _("Remove the file of the deleted record “%(title)s”.", title=place.title)
            removal = Removal(f"remnant:{row_id}", text)
            place = Place((removal.id,), str(Remnant.plural), place.title, removal=removal)
        yield Mention(place, secret(hits), partial(_clear, row_id, may_remove))


def _discard(upload_id: int, blanker: Blanker, actor: Actor) -> None:
    uploads.remove(Upload.select().where(Upload.id == upload_id))


def _clear(remnant_id: int, may_remove: bool, blanker: Blanker, actor: Actor) -> None:
    if remnant := Remnant.get_or_none(Remnant.id == remnant_id):
        content = in_files.blanked(bytes(remnant.content or b""), blanker)
        if content is not None or may_remove:
            remnant.content = content or b""
            remnant.save()
