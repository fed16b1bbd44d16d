"""A person's terms in files that wait to be imported, and in those of deleted records."""

import tempfile
from collections.abc import Iterator
from functools import partial

from portal.core.i18n import _
from portal.mentions import in_files
from portal.mentions.search import Mention, Place, Removal, Search, secret
from portal.mentions.terms import Blanker, Hit
from portal.models import LogEntry
from portal.models.deleted_values import Remnant
from portal.models.uploads import Upload, UploadPart
from portal.policy.policy import Actor
from portal.privacy import in_records


def in_uploads(search: Search) -> Iterator[Mention]:
    """The person's own go anyway."""
    for upload in Upload.select().where(Upload.id << search.unread(Upload)):
        if upload.user_id != search.user.id and (hits := _hits_in(upload, search.blanker)):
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


def _hits_in(upload: Upload, blanker: Blanker) -> list[Hit]:
    parts = UploadPart.select(UploadPart.id).where(UploadPart.upload == upload)
    with tempfile.TemporaryFile() as file:
        for part_id in list(parts.order_by(UploadPart.id).scalars()):
            file.write(
                parts.select(UploadPart.content).where(UploadPart.id == part_id).scalar() or b""
            )
        file.seek(0)
        return in_files.hits(file, blanker)


def _discard(upload_id: int, blanker: Blanker, actor: Actor) -> None:
    UploadPart.delete().where(UploadPart.upload == upload_id).execute()
    Upload.delete().where(Upload.id == upload_id).execute()


def _clear(remnant_id: int, may_remove: bool, blanker: Blanker, actor: Actor) -> None:
    if remnant := Remnant.get_or_none(Remnant.id == remnant_id):
        content = in_files.blanked(bytes(remnant.content or b""), blanker)
        if content is not None or may_remove:
            remnant.content = content or b""
            remnant.save()
