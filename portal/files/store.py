"""The store of uploaded pictures and files. It knows neither who may see one nor what holds it."""

import hashlib
import re
import secrets
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any, NamedTuple, TypeGuard

from peewee import chunked

from portal.core.i18n import _
from portal.db import storage
from portal.files import names, pictures
from portal.models import User, now
from portal.models.files import FileContent, StoredFile

LARGEST_FILE = 20 * 1024 * 1024

PREFIX = "upload:"
TOKEN = re.compile(f"{PREFIX}[0-9a-f]{{24}}")
TOKEN_LENGTH = len(PREFIX) + 24


class Prepared(NamedTuple):
    """An upload as it will be stored. Only a picture has a thumbnail."""

    name: str
    digest: str
    content: bytes
    thumbnail: bytes | None = None


def is_token(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and len(value) == TOKEN_LENGTH and bool(TOKEN.fullmatch(value))


def prepare(name: str, content: bytes, *, as_picture: bool) -> Prepared:
    """Check an upload and re-encode a picture, which is too slow for a write. Raises ValueError."""
    name = names.accepted_name(name, content, largest=LARGEST_FILE)
    digest = hashlib.sha256(content).hexdigest()
    if not as_picture:
        return Prepared(name, digest, content)
    name = names.file_name(PurePosixPath(name).stem + pictures.SUFFIX)
    return Prepared(name, digest, *pictures.reencode(content))


def find_repeat(upload: Prepared, user: User | None) -> StoredFile | None:
    """The file that the same person has uploaded before with this name and content."""
    return StoredFile.get_or_none(
        user=user, digest=upload.digest, name=upload.name, is_picture=bool(upload.thumbnail)
    )


def save(upload: Prepared, user: User | None) -> StoredFile:
    """Store an upload. A repeat gives the first one's file, so a form sent twice says the same."""
    with storage.write_transaction():
        if file := find_repeat(upload, user):
            file.is_new, file.uploaded_at = True, now()
            file.save()
            return file
        file = StoredFile.create(
            token=PREFIX + secrets.token_hex(12),
            user=user,
            name=upload.name,
            size=len(upload.content),
            digest=upload.digest,
            is_picture=bool(upload.thumbnail),
        )
        FileContent.create(file=file, content=upload.content, thumbnail=upload.thumbnail)
        return file


def add_picture(name: str, content: bytes) -> str:
    """Store a picture that no user has uploaded, and return its token. Raises ValueError."""
    return save(prepare(name, content, as_picture=True), None).token


def find(value: object) -> StoredFile | None:
    return StoredFile.get_or_none(token=value) if is_token(value) else None


def read(file: StoredFile, *, thumbnail: bool = False) -> bytes | None:
    """None if it has no thumbnail, or has just been removed."""
    column = FileContent.thumbnail if thumbnail else FileContent.content
    found = FileContent.select(column).where(FileContent.file == file).scalar()
    return None if found is None else bytes(found)


def replace_content(file: StoredFile, content: bytes) -> None:
    FileContent.update(content=content).where(FileContent.file == file).execute()
    file.size, file.digest = len(content), hashlib.sha256(content).hexdigest()
    file.save()


def remove(ids: Iterable[int]) -> None:
    for batch in chunked(ids, 500):
        StoredFile.delete().where(StoredFile.id << batch).execute()


class Lookup:
    """The files behind the values of a page, loaded together when the first one is shown."""

    def __init__(self) -> None:
        self._wanted: set[str] = set()
        self._files: dict[str, StoredFile | None] = {}

    def want(self, value: object) -> None:
        if is_token(value):
            self._wanted.add(value)

    def get(self, token: str) -> StoredFile | None:
        if token not in self._files:
            for batch in chunked({token, *self._wanted} - self._files.keys(), 500):
                found = StoredFile.select().where(StoredFile.token << batch)
                self._files |= dict.fromkeys(batch) | {file.token: file for file in found}
        return self._files[token]

    def name_of(self, value: Any) -> str:
        """A token's file name. Any other text stays as it is."""
        if not is_token(value):
            return str(value)
        return file.name if (file := self.get(value)) else _("(file no longer kept)")
