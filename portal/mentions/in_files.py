"""A person's terms inside a file: text, mail, PDF, and what is packed as ZIP, as office files are.

Pictures, scans and what is encrypted cannot be read. Their bytes are searched as they are.
"""

import codecs
import contextlib
import email
import email.header
import gzip
import html
import io
import re
import tempfile
import unicodedata
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from portal.mentions.terms import Blanker, Hit
from portal.tabular import encodings

CHUNK, OVERLAP = 1 << 20, 4096
MOST_NESTING, MOST_UNPACKED = 4, 500 << 20
SHORTEST_IN_BYTES = 6
"""Shorter terms turn up by chance in compressed bytes."""

CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")
MAIL = re.compile(rb"(?im)^(from|received|message-id|mime-version): ")
MIME = re.compile(rb"(?im)^(mime-version|content-[\w-]+|received):|=\?[\w-]+\?")
"""Without any of these, a mail is searched as plain text."""
HEADER = re.compile(rb"\s*(From |[\w-]+:)")
TAG = re.compile("<[^<>]*>")
ESCAPE = re.compile(r"\\u([0-9a-fA-F]{4})|\\'([0-9a-fA-F]{2})")


def hits(file: IO[bytes], blanker: Blanker) -> list[Hit]:
    """The terms in a file. Only where it is text can the words around them be shown."""
    reader = _Reader(blanker)
    reader.read(file)
    read = {hit.term for hit in reader.found}
    return [*reader.found, *(hit for hit in reader.in_bytes if hit.term not in read)]


def can_blank(content: bytes, blanker: Blanker) -> bool:
    return blanked(content, blanker) is not None


def blanked(content: bytes, blanker: Blanker) -> bytes | None:
    """A text file with the terms blanked. None if it is no text, or if a term would remain."""
    if _unpacker(content[:OVERLAP]) or not (codec := _codec(content)):
        return None
    try:
        clean: bytes = blanker.blanked(content.decode(codec)).encode(codec)
    except UnicodeError:
        return None
    return None if hits(io.BytesIO(clean), blanker) else clean


class _Reader:
    def __init__(self, blanker: Blanker) -> None:
        self.blanker, self.left = blanker, MOST_UNPACKED
        self.found: dict[Hit, None] = {}
        self.in_bytes: dict[Hit, None] = {}

    def read(self, file: IO[bytes], depth: int = 0) -> None:
        unpack = _unpacker(file.read(OVERLAP))
        if unpack and depth < MOST_NESTING:
            file.seek(0)
            # On a damaged file, the libraries let their parsers' own errors through.
            with contextlib.suppress(Exception):
                for part in unpack(file):
                    with contextlib.suppress(Exception):
                        self._read_part(part, depth + 1)
        file.seek(0)
        self._read_raw(file, is_packed=bool(unpack))

    def _read_part(self, part: str | IO[bytes], depth: int) -> None:
        if isinstance(part, str):
            self._search(part)
            return
        with part, tempfile.SpooledTemporaryFile(CHUNK) as copy:
            while self.left > 0 and (chunk := part.read(CHUNK)):
                self.left -= copy.write(chunk)
            copy.seek(0)
            self.read(copy, depth)

    def _read_raw(self, file: IO[bytes], *, is_packed: bool) -> None:
        chunk, tail = file.read(CHUNK), b""
        codec = None if is_packed else _codec(chunk)
        while chunk:
            both, tail, chunk = tail + chunk, chunk[-OVERLAP:], file.read(CHUNK)
            if codec:
                self._search(both.decode(codec, "replace"))
                continue
            # Without its zero bytes, UTF-16 in a Western script reads as Latin-1.
            wide = both.replace(b"\0", b"").decode("latin-1")
            for text in (both.decode(errors="replace"), both.decode("latin-1"), wide):
                for hit in self.blanker.hits(text):
                    if len(hit.term) >= SHORTEST_IN_BYTES:
                        self.in_bytes[hit._replace(is_secret=True)] = None

    def _search(self, text: str) -> None:
        """A word processor may split a name over several tags, and a table has one in each."""
        for form in dict.fromkeys((TAG.sub("", text), text)):
            plain = ESCAPE.sub(lambda code: chr(int(code[1] or code[2], 16)), html.unescape(form))
            plain = unicodedata.normalize("NFC", plain.encode(errors="replace").decode())
            self.found |= dict.fromkeys(self.blanker.hits(plain))


def _codec(content: bytes) -> str | None:
    """The character set of a text, or None for other bytes."""
    if marked := encodings.from_bom(content):
        is_big = content.startswith(codecs.BOM_UTF16_BE)
        return {"utf-16": "utf-16-be" if is_big else "utf-16-le"}.get(marked, marked)
    if CONTROL.search(content.decode("latin-1")):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)  # it may end within a letter
    except UnicodeError:
        return "cp1252"
    return "utf-8"


def _unpacker(start: bytes) -> Any:
    if start.startswith(b"PK\3\4"):
        return _zip_members
    if start.startswith(b"\x1f\x8b"):
        return lambda file: [gzip.GzipFile(fileobj=file)]
    if HEADER.match(start) and MAIL.search(start) and MIME.search(start):
        return _mail_parts
    return _pdf_parts if b"%PDF-" in start[:1024] else None


def _zip_members(file: IO[bytes]) -> Iterator[str | IO[bytes]]:
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            yield member.filename
            with contextlib.suppress(RuntimeError, zipfile.BadZipFile):  # encrypted, or damaged
                yield archive.open(member)


def _mail_parts(file: IO[bytes]) -> Iterator[str | IO[bytes]]:
    for part in email.message_from_bytes(file.read()).walk():
        for _name, raw in part.raw_items():
            yield io.BytesIO(_header(raw))
        yield part.get_filename() or ""
        if isinstance(content := part.get_payload(decode=True), bytes):
            if charset := part.get_content_charset():
                with contextlib.suppress(LookupError, ValueError):
                    yield content.decode(charset)
            yield io.BytesIO(content)


def _header(raw: str) -> bytes:
    with contextlib.suppress(LookupError, ValueError, email.errors.MessageError):
        return str(email.header.make_header(email.header.decode_header(raw))).encode()
    return raw.encode(errors="surrogateescape")


def _pdf_parts(file: IO[bytes]) -> Iterator[str | IO[bytes]]:
    from pypdf import PdfReader

    document = PdfReader(file)
    for page in document.pages:
        yield page.extract_text()
        for note in page.annotations or ():
            entries = note.get_object()
            yield "\n".join(str(entries.get(key, "")) for key in ("/Contents", "/T", "/V"))
    yield from (str(value.get_object()) for value in (document.metadata or {}).values())
    for contents in document.attachments.values():
        yield from map(io.BytesIO, contents)
