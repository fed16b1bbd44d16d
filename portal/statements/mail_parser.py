"""Parsing mail in any character set and with any nesting, even if it breaks the standards."""

import binascii
import codecs
import contextlib
import email.parser
import email.policy
import email.utils
import itertools
import mimetypes
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from email.message import Message
from typing import NamedTuple

from portal.core import parsers
from portal.files.names import file_name
from portal.statements.html_text import reduce_to_text
from portal.tabular import encodings

DEEPEST = 30
LONGEST_HEADER = 1000

ENCODED_WORDS = re.compile(r"=\?([^?\s]+)\?([bBqQ])\?([^?]*)\?=(?:\s+(?==\?[^?\s]+\?[bBqQ]\?))?")
MEDIA_TYPE = re.compile(r"[a-z0-9.+-]{1,50}/[a-z0-9.+-]{1,120}")
KNOWN_HEADERS = ("from", "to", "subject", "date", "message-id", "received", "mime-version")
SUPERSETS = {
    "iso8859-1": "cp1252",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "euc_kr": "cp949",
    "shift_jis": "cp932",
    "ascii": "utf-8",
}
"""Mail programs often declare the first character set and actually use the second."""


class Attachment(NamedTuple):
    position: int
    name: str
    content_type: str
    content: bytes


@dataclass(frozen=True)
class Mail:
    subject: str
    sender_name: str
    sender_address: str
    reply_to: str
    date: datetime | None
    message_id: str | None
    references: list[str]
    text: str
    attachments: list[Attachment]

    def list_attachments(self) -> list[dict[str, object]]:
        """The attachments without their content, as `InboxMail.attachments` stores them."""
        return [
            {"position": position, "name": name, "media_type": kind, "size": len(content)}
            for position, name, kind, content in self.attachments
        ]


class _AsSent(email.policy.Compat32):
    """Leaves headers alone. The standard policies fail on malformed ones, or lose 8-bit text."""

    def header_fetch_parse(self, name: str, value: str) -> str:
        return value


def is_mail(raw: bytes) -> bool:
    headers, _body = _split(_without_bom(raw))
    return any(name in headers for name in KNOWN_HEADERS)


def read(raw: bytes) -> Mail:
    """Never fails: what cannot be understood is kept as an attachment."""
    headers, body = _split(_without_bom(raw))
    attachments: list[Attachment] = []
    texts = [text for part in _parts(headers, body, attachments) if (text := part.strip())]
    name, address = _person(headers, "from")
    ids = _ids(headers, "message-id")
    return Mail(
        subject=_header(headers.get("subject", ""), headers.get_content_charset()),
        sender_name=name,
        sender_address=address,
        reply_to=_person(headers, "reply-to")[1] or address,
        date=_date(headers.get("date", "")),
        message_id=ids[0] if ids else None,
        references=(_ids(headers, "references") or _ids(headers, "in-reply-to"))[-20:],
        text="\n\n".join(texts),
        attachments=attachments,
    )


def decode(raw: bytes, charset: str | None = None) -> str:
    """Text in the character set that it names, or else in the one that it seems to be in."""
    named = _codec(charset)
    # UTF-8 is often sent under a Western name, and Western text is hardly ever valid UTF-8.
    for candidate in ("utf-8", named) if named == "cp1252" else (named, "utf-8"):
        with contextlib.suppress(ValueError, LookupError):
            return _clean(raw.decode(candidate))
    if named != "utf-8":
        with contextlib.suppress(ValueError, LookupError):
            return _clean(raw.decode(named, "replace"))
    lenient = raw.decode("utf-8", "replace")
    if sum(c > "\x7f" for c in lenient) > 2 * lenient.count("\ufffd"):
        return _clean(lenient)  # UTF-8 with a flaw
    # Western text has few 8-bit letters in a row, and too few in all to detect anything by.
    if re.search(rb"[\x80-\xff]{4}", raw):
        import charset_normalizer

        if guess := charset_normalizer.from_bytes(raw).best():
            return _clean(str(guess))
    return _clean(raw.decode("cp1252", "replace"))


def _codec(charset: str | None) -> str:
    try:
        name = codecs.lookup((charset or "utf-8").partition("*")[0].removeprefix("x-")).name
    except (LookupError, ValueError):
        return "utf-8"
    return "utf-8" if "escape" in name else SUPERSETS.get(name, name)


def _clean(text: str) -> str:
    return parsers.UNSTORABLE.sub("\ufffd", re.sub("\r\n?", "\n", text.removeprefix("\ufeff")))


def _without_bom(raw: bytes) -> bytes:
    """A file as it was before an editor saved it with a byte-order mark or as UTF-16."""
    if (codec := encodings.from_bom(raw)) and codec != "utf-8-sig":  # its parts may be in any other
        raw = raw.decode(codec, "replace").encode()
    raw = raw.removeprefix(codecs.BOM_UTF8).lstrip()
    return raw if b"\n" in raw else raw.replace(b"\r", b"\n")


def _split(raw: bytes) -> tuple[Message, bytes]:
    """The headers, and the body byte for byte. The standard parser would rewrite inner mails."""
    parser = email.parser.Parser(policy=_AsSent())
    headers = parser.parsestr(raw.decode("latin-1"), headersonly=True)
    body = str(headers.get_payload()).encode("latin-1")
    headers.set_payload("")
    return headers, body


def _parts(headers: Message, body: bytes, found: list[Attachment], depth: int = 0) -> Iterator[str]:
    """Give the texts of a part, and add its attachments to `found`."""
    kind = headers.get_content_type()
    children = _children(headers, body) if depth < DEEPEST else []
    if children:
        texts = [list(_parts(*child, found, depth + 1)) for child in children]
        if kind == "multipart/alternative":
            texts = [child_texts for child_texts in texts if "".join(child_texts).strip()][:1]
        yield from itertools.chain.from_iterable(texts)
        return

    content, name = _content(headers, body), _name(headers)
    is_text = kind in ("text/plain", "text/html") or kind.startswith("multipart/")
    if not is_text or name or headers.get_content_disposition() == "attachment":
        position = len(found) + 1
        name = name or _fallback_name(headers, content, position)
        media_type = kind if MEDIA_TYPE.fullmatch(kind) else "application/octet-stream"
        found.append(Attachment(position, name, media_type, content))
    elif kind == "text/html":
        declared = re.search(rb"<meta[^>]{0,200}charset=[\"']?([\w-]+)", content[:2000], re.I)
        charset = headers.get_content_charset() or (declared[1].decode() if declared else None)
        yield _clean(reduce_to_text(decode(content, charset)))
    else:
        yield _unflowed(headers, decode(content, headers.get_content_charset()))


def _children(headers: Message, body: bytes) -> list[tuple[Message, bytes]]:
    if headers.get_content_maintype() != "multipart" or not (boundary := headers.get_boundary()):
        return []
    delimiter = rb"(?:\A|\r?\n)--%s(--)?[ \t]*(?=\r?\n|\Z)" % re.escape(
        boundary.encode("latin-1", "replace")
    )
    _preamble, *pieces = re.split(delimiter, body)
    children = []
    for is_last, piece in zip(pieces[::2], pieces[1::2], strict=True):
        if is_last:
            break
        children.append(_split(piece.removeprefix(b"\r").removeprefix(b"\n")))
        if headers.get_content_subtype() == "digest":
            children[-1][0].set_default_type("message/rfc822")
    return children


def _content(headers: Message, body: bytes) -> bytes:
    encoding = headers.get("content-transfer-encoding", "").strip().lower()
    if encoding == "base64":
        return _from_base64(body)
    if encoding == "quoted-printable":
        return binascii.a2b_qp(body)
    if "uue" in encoding:
        headers.set_payload(body.decode("ascii", "replace"))
        decoded = headers.get_payload(decode=True)
        return decoded if isinstance(decoded, bytes) else body
    return body


def _from_base64(encoded: bytes) -> bytes:
    """Some programs pad every line, and others not even the last."""
    chunks = re.sub(rb"[^A-Za-z0-9+/=]", b"", encoded).split(b"=")
    whole = (chunk[:-1] if len(chunk) % 4 == 1 else chunk for chunk in chunks)
    return b"".join(binascii.a2b_base64(chunk + b"==") for chunk in whole if chunk)


def _unflowed(headers: Message, text: str) -> str:
    """Join the lines that the sender's program broke (RFC 3676)."""
    if _parameter(headers, "format").lower() != "flowed":
        return text
    joint = "" if _parameter(headers, "delsp").lower() == "yes" else " "
    return re.sub(r"(?<!^--) \n(?![>\n]|-- $)", joint, re.sub(r"(?m)^ ", "", text), flags=re.M)


def _name(headers: Message) -> str:
    named = _parameter(headers, "filename", "content-disposition") or _parameter(headers, "name")
    return file_name(named)


def _fallback_name(headers: Message, content: bytes, position: int) -> str:
    kind = headers.get_content_type()
    if kind == "message/rfc822":
        subject = _header(_split(content)[0].get("subject", "")).replace("/", "-")
        if name := file_name(subject.replace("\\", "-")):
            return file_name(f"{name}.eml")
    location = file_name(_header(headers.get("content-location", "")).partition("?")[0])
    return location or f"attachment-{position}{mimetypes.guess_extension(kind) or '.bin'}"


def _parameter(headers: Message, name: str, header: str = "content-type") -> str:
    try:
        value = headers.get_param(name, "", header)
    except (TypeError, ValueError):  # continuations that are numbered and not, at once
        return ""
    if isinstance(value, tuple):
        raw = email.utils.unquote(value[2]).encode("latin-1", "replace")
        return decode(raw, value[0]).replace("\ufffd", "_")
    return _header(value)


def _header(raw: str, charset: str | None = None) -> str:
    """A header as one line. Encoded words are joined first, since they may split a letter."""
    raw = raw[: 20 * LONGEST_HEADER]
    pieces: list[tuple[str | None, bytes]] = []
    start = 0
    for word in ENCODED_WORDS.finditer(raw):
        if plain := raw[start : word.start()]:
            pieces.append((None, plain.encode("latin-1", "replace")))
        encoded, start = word[3].encode("latin-1", "replace"), word.end()
        content = _from_base64(encoded) if word[2] in "bB" else binascii.a2b_qp(encoded, True)
        pieces.append((word[1].lower(), content))
    if rest := raw[start:]:
        pieces.append((None, rest.encode("latin-1", "replace")))
    texts = []
    for named, group in itertools.groupby(pieces, lambda piece: piece[0]):
        joined = b"".join(content for _charset, content in group)
        is_utf8 = "\ufffd" not in joined.decode("utf-8", "replace")
        texts.append(decode(joined, named or (None if is_utf8 else charset)))
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", "".join(texts)).split())[:LONGEST_HEADER]


def _person(headers: Message, header: str) -> tuple[str, str]:
    raw = re.sub(r"[\r\n]", "", headers.get(header, ""))[:LONGEST_HEADER]
    with contextlib.suppress(RecursionError):
        for name, address in email.utils.getaddresses([decode(raw.encode("latin-1"))]):
            if "@" in address:
                return _header(name.encode().decode("latin-1")), "".join(address.split())
    bracketed = re.search(r"<([^<>\s]+@[^<>\s]+)>", decoded := _header(raw))
    return (decoded[: bracketed.start()].strip(' "'), bracketed[1]) if bracketed else (decoded, "")


def _ids(headers: Message, header: str) -> list[str]:
    return re.findall(r"<[!-;=?-~]{1,900}>", headers.get(header, ""))


def _date(raw: str) -> datetime | None:
    try:
        moment = email.utils.parsedate_to_datetime(raw)
    except (ValueError, OverflowError):
        return None
    if moment.year not in parsers.YEARS:
        return None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
