"""A person's terms in files that wait to be imported, and in those of deleted records."""

import tempfile
from collections.abc import Iterator
from functools import partial

from portal.access.policy import Actor
from portal.accounts import in_files
from portal.accounts.mentions import Mention, Removal, Search
from portal.accounts.terms import Blanker
from portal.i18n import _
from portal.models.remnants import Remnant
from portal.models.uploads import Upload, UploadPart


def in_uploads(search: Search) -> Iterator[Mention]:
    """The person's own go anyway."""
    for upload in Upload.select().where(Upload.id << search.unread(Upload)):
        if upload.user_id != search.user.id and (found := _found_in(upload, search.wide)):
            said = {"name": upload.name, "who": upload.user}
            text = _("Discard %(name)s, which %(who)s has not imported yet.", **said)
            removal = Removal(f"upload:{upload.id}", text)
            yield Mention(_("Import"), found, partial(_discard, upload.id), removal)


def in_remnants(search: Search) -> Iterator[Mention]:
    for row_id, _content, found in search.files(Remnant.content):
        remedy = partial(_clear, row_id, search.wide)
        yield Mention(str(Remnant.plural), dict.fromkeys(found, ""), remedy)


def _found_in(upload: Upload, blanker: Blanker) -> dict[str, str]:
    parts = UploadPart.select(UploadPart.id).where(UploadPart.upload == upload)
    with tempfile.TemporaryFile() as file:
        for part_id in list(parts.order_by(UploadPart.id).scalars()):
            file.write(
                parts.select(UploadPart.content).where(UploadPart.id == part_id).scalar() or b""
            )
        file.seek(0)
        return in_files.found_in(file, blanker)


def _discard(upload_id: int, actor: Actor) -> None:
    UploadPart.delete().where(UploadPart.upload == upload_id).execute()
    Upload.delete().where(Upload.id == upload_id).execute()


def _clear(remnant_id: int, blanker: Blanker, actor: Actor) -> None:
    if remnant := Remnant.get_or_none(Remnant.id == remnant_id):
        remnant.content = in_files.blanked(bytes(remnant.content or b""), blanker) or b""
        remnant.save()
