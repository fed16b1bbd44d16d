"""A person's uploads, and their data inside anybody's files.

What they put into a record is the community's, so such a file stays, under a neutral name. An
erasure reads the names of other people's files as it reads all of Steward's own texts.
"""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from portal.attachments import references
from portal.audit import log
from portal.core.i18n import _
from portal.files import names, store
from portal.mentions import in_files
from portal.mentions.search import Mention, Place, Removal, Search, mark_secret, row_place
from portal.mentions.terms import Blanker
from portal.models import WAITING, User, Values
from portal.models.files import StoredFile
from portal.policy.policy import Actor

SUFFIX = re.compile(r"\.[A-Za-z0-9]{1,4}\Z")
JOINING = re.compile(r"[_+-]+|\.(?=.*\.)")


def collect(user: User) -> Mapping[str, Iterable[Values]]:
    files = StoredFile.select().where(StoredFile.user == user).order_by(StoredFile.id)
    facts = ("name", "size", "is_picture", "uploaded_at")
    return {"files": [{"value": file.token, **log.snapshot(file, facts)} for file in files]}


def erase(user: User, actor: Actor) -> None:
    """Remove the uploads that never reached a record and do not wait, and rename the others."""
    unused = list(references.not_in_log(WAITING).where(StoredFile.user == user))
    kept = references.in_records(unused)
    store.remove(file.id for file in unused if file.token not in kept)
    for file in list(StoredFile.select().where(StoredFile.user == user)):
        suffix = SUFFIX.search(file.name)
        file.name = ("picture" if file.is_picture else "file") + (suffix[0] if suffix else "")
        file.save()


def find(search: Search) -> Iterator[Mention]:
    for file_id in search.unread(StoredFile):
        if file := StoredFile.get_or_none(StoredFile.id == file_id):
            yield from _in_name(search, file)
            yield from _in_content(search, file)


def _in_name(search: Search, file: StoredFile) -> Iterator[Mention]:
    """A file's name often joins words with marks, and then the search of texts misses them."""
    spaced = _spaced(file.name)
    is_anothers = file.user_id != search.user.id
    if is_anothers and spaced != file.name and (hits := search.blanker.hits(spaced, "name")):
        yield Mention(row_place(StoredFile, file.id, file.name), hits, partial(_rename, file.id))


def _in_content(search: Search, file: StoredFile) -> Iterator[Mention]:
    """A picture holds nothing but pixels. The words around a hit may be in a hidden field."""
    content = b"" if file.is_picture else store.read(file)
    if not content or not (hits := in_files.hits(io.BytesIO(content), search.blanker)):
        return
    removal = None
    if not in_files.can_blank(content, search.blanker):
        text = _("Remove the uploaded file “%(name)s”.", name=file.name)
        removal = Removal(f"stored-file:{file.id}", text)
    place = Place(("stored-file", file.id), str(StoredFile.plural), file.name, removal=removal)
    remedy = partial(_clear, file.id, bool(removal))
    yield Mention(place, mark_secret(hits), remedy, not _goes_with(search.user, file))


def _spaced(name: str) -> str:
    return JOINING.sub(" ", name)


def _rename(file_id: int, blanker: Blanker, actor: Actor) -> None:
    file = StoredFile.get_or_none(StoredFile.id == file_id)
    if file and (name := blanker.blanked(_spaced(file.name), "name")) != _spaced(file.name):
        file.name = names.file_name(name)
        file.save()


def _goes_with(user: User, file: StoredFile) -> bool:
    """Whether `erase` removes the file anyway."""
    unused = references.not_in_log(WAITING).where(StoredFile.id == file.id)
    return file.user_id == user.id and unused.exists() and not references.in_records([file])


def _clear(file_id: int, may_remove: bool, blanker: Blanker, actor: Actor) -> None:
    if (file := StoredFile.get_or_none(StoredFile.id == file_id)) is None:
        return
    if (content := in_files.blanked(store.read(file) or b"", blanker)) is not None:
        store.replace_content(file, content)
    elif may_remove:
        store.remove([file.id])
