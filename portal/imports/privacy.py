"""A person's uploads, and their data in other people's that have not been imported yet."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from portal.core.i18n import _
from portal.imports import upload_work
from portal.mentions import in_files
from portal.mentions.search import Mention, Place, Removal, Search
from portal.mentions.terms import Blanker
from portal.models import User, Values
from portal.models.uploads import Upload
from portal.policy.policy import Actor


def collect(user: User) -> Mapping[str, Iterable[Values]]:
    rows = Upload.select().where(Upload.user == user).order_by(Upload.id)
    return {
        "uploads": [
            {"file": row.name, "target": row.target_id, "time": row.created_at.isoformat()}
            for row in rows
        ]
    }


def erase(user: User, *, actor: Actor) -> None:
    upload_work.remove(Upload.select().where(Upload.user == user))


def find(search: Search) -> Iterator[Mention]:
    """Find a person's data in other people's uploads. `erase` removes their own."""
    for upload in Upload.select().where(Upload.id << search.unread(Upload)):
        if upload.user_id == search.user.id:
            continue
        with upload_work.on_disk(upload) as path, path.open("rb") as file:
            hits = in_files.hits(file, search.blanker)
        if hits:
            given = {"name": upload.name, "who": upload.user}
            text = _("Discard %(name)s, which %(who)s has not imported yet.", **given)
            removal = Removal(f"upload:{upload.id}", text)
            place = Place((removal.id,), _("Import"), upload.name, removal=removal)
            yield Mention(place, hits, partial(_discard, upload.id))


def _discard(upload_id: int, blanker: Blanker, actor: Actor) -> None:
    upload_work.remove(Upload.select().where(Upload.id == upload_id))
