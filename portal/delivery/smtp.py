"""Handing a mail to a server, always over verified TLS."""

import contextlib
import ipaddress
import re
import smtplib
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, parseaddr
from typing import Any
from urllib.parse import unquote, urlsplit

from email_validator import EmailNotValidError, validate_email

from portal import config
from portal.delivery import mails, outbox
from portal.delivery.attempts import TIMEOUT_SECONDS, Postponed, Refused, Unreachable, tls_context
from portal.models.delivery import Channel, Outgoing, OutgoingFile

POLICY = SMTP.clone(cte_type="7bit", refold_source="none")
MEDIA_TYPE = re.compile(r"(?!multipart/|message/)([\w.+-]+)/([\w.+-]+)", re.ASCII | re.IGNORECASE)
PERMANENT = 500
SIGN_IN_FIRST = 530


def sender(channel: Channel) -> Address:
    """The configured address, or else the mailbox's own, or else no-reply at the portal's host."""
    settings = config.current()
    name, address = parseaddr(settings.mail_from)
    if channel is Channel.STATEMENTS:
        name, address = parseaddr(settings.statement_mail_from)
        address = address or unquote(urlsplit(settings.statement_smtp_url).username or "")
    elif not address:
        name = "Steward"
    local, _, domain = address.rpartition("@")
    return (
        Address(name, local, domain) if local else Address(name, address or "no-reply", _own_host())
    )


def compose(row: Outgoing) -> EmailMessage:
    origin = sender(row.channel)
    message = EmailMessage(POLICY)
    message["From"] = origin
    message["To"] = _recipient(row.recipient)
    message["Subject"] = _literal(row.subject)
    message["Date"] = format_datetime(row.created_at)
    message["Message-ID"] = f"<{row.uid}@{origin.domain}>"
    if row.channel is Channel.PORTAL:
        message["Auto-Submitted"] = "auto-generated"
    for name, value in (row.headers or {}).items():
        del message[name]
        if value.isascii():  # folded here, because `email` would encode a long message id
            message.set_raw(name, "\n ".join(value.split()))
        else:
            message[name] = _literal(value)
    message.set_content(row.body)
    for file in OutgoingFile.select().where(OutgoingFile.outgoing == row).order_by(OutgoingFile.id):
        kind = MEDIA_TYPE.match(file.media_type)
        main, sub = kind.groups() if kind else ("application", "octet-stream")
        message.add_attachment(bytes(file.content), main, sub, filename=_literal(file.name))
    return message


def deliver(row: Outgoing) -> None:
    message = compose(row)
    try:
        with contextlib.closing(_connect(outbox.server_url(row.channel))) as server:
            _hand_over(server, message)
            with contextlib.suppress(OSError):  # it has been accepted, however the goodbye goes
                server.quit()
    except smtplib.SMTPResponseException as error:
        raise Unreachable(_answer(error.smtp_code, error.smtp_error)) from None
    except (OSError, UnicodeError) as error:
        raise Unreachable(str(error) or type(error).__name__) from None


def _connect(url: str) -> smtplib.SMTP:
    parts = urlsplit(url)
    host, implicit = parts.hostname or "", parts.scheme == "smtps"
    options: dict[str, Any] = {"local_hostname": _own_host(), "timeout": TIMEOUT_SECONDS}
    server = (
        smtplib.SMTP_SSL(host, parts.port or 465, context=tls_context(), **options)
        if implicit
        else smtplib.SMTP(host, parts.port or 587, **options)
    )
    try:
        if not implicit:
            server.starttls(context=tls_context())
        if parts.username:
            server.login(unquote(parts.username), unquote(parts.password or ""))
    except BaseException:
        server.close()
        raise
    return server


def _own_host() -> str:
    host = urlsplit(mails.url("")).hostname or ""
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host.encode("idna").decode()
    return "localhost"


def _hand_over(server: smtplib.SMTP, message: EmailMessage) -> None:
    origin, recipient = (message[name].addresses[0].addr_spec for name in ("From", "To"))
    try:
        server.send_message(message, origin, [recipient])
    except smtplib.SMTPRecipientsRefused as error:
        raise _fault(*error.recipients[recipient]) from None
    except smtplib.SMTPDataError as error:
        raise _fault(error.smtp_code, error.smtp_error) from None
    except smtplib.SMTPSenderRefused as error:
        if error.smtp_code != 552:  # too large, which is the only answer here about this one mail
            raise
        raise _fault(error.smtp_code, error.smtp_error) from None
    except smtplib.SMTPNotSupportedError as error:
        raise Refused(str(error)) from None


def _fault(code: int, text: bytes | str) -> Exception:
    kind = Unreachable if code == SIGN_IN_FIRST else Refused if code >= PERMANENT else Postponed
    return kind(_answer(code, text))


def _answer(code: int, text: bytes | str) -> str:
    return f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"


def _recipient(address: str) -> Address:
    try:
        valid = validate_email(address, check_deliverability=False, test_environment=True)
    except EmailNotValidError as error:
        raise Refused(str(error)) from None
    if "=?" in valid.local_part:
        raise Refused("The address contains =?, which mail programs would read as an encoding.")
    return Address(username=valid.local_part, domain=valid.ascii_domain)


def _literal(text: str) -> str:
    """Break up what looks like an encoded word: `email` would decode it, line breaks and all."""
    return text.replace("=?", "= ?")
