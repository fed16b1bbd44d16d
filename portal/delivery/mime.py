"""Turning a row of the outbox into the bytes of a mail.

Headers with people's text are encoded here. The `email` package's own folding loses spaces between
encoded words, and decodes text that merely looks like one, line breaks included.
"""

import ipaddress
import re
import textwrap
from email.header import Header
from email.headerregistry import Address
from email.message import MIMEPart
from email.policy import SMTP
from email.utils import format_datetime, parseaddr
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from email_validator import EmailNotValidError, validate_email

from portal.core import config
from portal.delivery.errors import Refused
from portal.models.delivery import Channel, OutboxAttachment, OutboxMessage

POLICY = SMTP.clone(cte_type="7bit", refold_source="none")
MEDIA_TYPE = re.compile(r"(?!multipart/|message/)([\w.+-]+)/([\w.+-]+)", re.ASCII | re.IGNORECASE)
LINE_LENGTH = 76
"""The most that RFC 2047 allows a line with encoded words."""
FILE_NAME_SECTION = 50


class Envelope(NamedTuple):
    sender: str
    recipient: str
    content: bytes

    @property
    def needs_utf8(self) -> bool:
        return not (self.sender + self.recipient).isascii()


def compose(row: OutboxMessage) -> Envelope:
    """Raises `Refused` if the recipient is not one valid address."""
    name, origin = _sender(row.channel)
    recipient = _recipient(row.recipient)
    message = MIMEPart(POLICY)
    message.set_raw("From", _mailbox(name, origin.addr_spec))
    message.set_raw("To", recipient)
    message.set_raw("Subject", _header_value("Subject", row.subject))
    message["Date"] = format_datetime(row.created_at)
    message.set_raw("Message-ID", f"<{row.uid}@{origin.domain}>")
    message["MIME-Version"] = "1.0"
    if row.channel is Channel.PORTAL:
        message["Auto-Submitted"] = "auto-generated"
    for header, value in (row.headers or {}).items():
        del message[header]
        # A message id must not be encoded, however long it is.
        folded = "\n ".join(value.split()) if value.isascii() else _header_value(header, value)
        message.set_raw(header, folded)
    del message["Bcc"]
    message.set_content(row.body)
    files = OutboxAttachment.select().where(OutboxAttachment.outgoing == row)
    if parts := [_attachment(file) for file in files.order_by(OutboxAttachment.id)]:
        message.make_mixed()
        for part in parts:
            message.attach(part)
    # Only an address can be other than ASCII by now.
    return Envelope(origin.addr_spec, recipient, message.as_bytes(policy=POLICY.clone(utf8=True)))


def own_host() -> str:
    host = urlsplit(config.address()).hostname or ""
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host.encode("idna").decode()
    return "localhost"


def _sender(channel: Channel) -> tuple[str, Address]:
    """The configured sender, or else the mailbox's own, or else no-reply at the portal's host."""
    settings = config.current()
    name, address = parseaddr(settings.mail_from)
    if channel is Channel.STATEMENTS:
        name, address = parseaddr(settings.statement_mail_from)
        address = address or unquote(urlsplit(settings.statement_smtp_url).username or "")
    elif not address:
        name = "Steward"
    local, _, domain = address.rpartition("@")
    if not local:
        local, domain = address or "no-reply", own_host()
    return name, Address(username=local, domain=domain)


def _recipient(address: str) -> str:
    try:
        valid = validate_email(address, check_deliverability=False, test_environment=True)
    except EmailNotValidError as error:
        raise Refused(str(error)) from None
    if "=?" in valid.local_part:
        raise Refused("The address contains =?, which mail programs would read as an encoding.")
    return Address(username=valid.local_part, domain=valid.ascii_domain).addr_spec


def _header_value(header: str, text: str) -> str:
    """Plain ASCII is folded at its spaces. Anything else is encoded whole, with its spaces."""
    width = LINE_LENGTH - len(f"{header}: ")
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    if _is_plain(text) and " ".join(lines) == text and all(len(line) <= width for line in lines):
        return "\n ".join(lines)
    return _encode_header(header, text)


def _mailbox(name: str, address: str) -> str:
    if not name:
        return address
    plain = str(Address(name, "local", "domain")).removesuffix(" <local@domain>")
    is_short = len(f"From: {plain}") <= LINE_LENGTH
    phrase = plain if _is_plain(name) and is_short else _encode_header("From", name)
    space = " " if len(f"From: {phrase} <{address}>") <= LINE_LENGTH else "\n "
    return f"{phrase}{space}<{address}>"


def _encode_header(header: str, text: str) -> str:
    return Header(text, "utf-8", LINE_LENGTH, header).encode()


def _is_plain(text: str) -> bool:
    return text.isascii() and text.isprintable() and "=?" not in text


def _attachment(file: OutboxAttachment) -> MIMEPart:
    kind = MEDIA_TYPE.match(file.media_type)
    main, sub = kind.groups() if kind else ("application", "octet-stream")
    part = MIMEPart(POLICY)
    part.set_content(bytes(file.content), main, sub)
    part.set_raw("Content-Disposition", ";\n ".join(["attachment", *_file_name(file.name)]))
    return part


def _file_name(name: str) -> list[str]:
    """The parameters that carry a file's name (RFC 2231). No section ends inside a character."""
    if _is_plain(name) and len(name) <= FILE_NAME_SECTION and not re.search(r'["\\]', name):
        return [f'filename="{name}"']
    sections = ["utf-8''"]
    for character in name:
        if len(sections[-1]) >= FILE_NAME_SECTION:
            sections.append("")
        sections[-1] += quote(character, safe="")
    if len(sections) == 1:
        return [f"filename*={sections[0]}"]
    return [f"filename*{number}*={section}" for number, section in enumerate(sections)]
