"""Handing a mail to a server, always over verified TLS."""

import base64
import contextlib
import hmac
import re
import smtplib
from collections.abc import Callable, Iterator
from urllib.parse import SplitResult, unquote_to_bytes, urlsplit

from portal.core.tls import tls_context
from portal.delivery import mail_oauth, mime, outbox, smtp_replies
from portal.delivery.errors import Postponed, Refused, Unreachable
from portal.models.delivery import OutboxMessage

# The timeouts of RFC 5321, section 4.5.3.2.
COMMAND_SECONDS, DATA_SECONDS, BLOCK_SECONDS, FINAL_DOT_SECONDS = 300, 120, 180, 600
QUIT_SECONDS = 1
BLOCK_SIZE = 1 << 16
AUTHENTICATED, CHALLENGE, START_INPUT = (235, 503), 334, 354

SmtpReply = tuple[int, bytes]


class _Client(smtplib.SMTP):
    """`timeout` is for connecting. Each reply, the greeting included, may take `reply_seconds`."""

    reply_seconds: float = COMMAND_SECONDS

    def getreply(self) -> SmtpReply:
        self.set_timeout(self.reply_seconds)
        return super().getreply()

    def set_timeout(self, seconds: float) -> None:
        if self.sock:
            self.sock.settimeout(seconds)


class _TlsClient(_Client, smtplib.SMTP_SSL):
    pass


def deliver(row: OutboxMessage, handover: outbox.Handover) -> None:
    """Raises `Refused` or `Postponed` unless the server has accepted the mail."""
    envelope, url = mime.compose(row), urlsplit(outbox.server_url(row.channel))
    try:
        with contextlib.closing(_connect(url)) as server:
            if url.scheme == "smtp":
                server.starttls(context=tls_context())
            server.ehlo_or_helo_if_needed()
            if url.username:
                _login(server, url)
            _send_envelope(server, envelope)
            _send_content(server, envelope.content, handover)
            server.reply_seconds = QUIT_SECONDS
            with contextlib.suppress(OSError):  # it has been accepted, however the goodbye goes
                server.quit()
    except smtplib.SMTPResponseException as error:
        raise Unreachable(f"{error.smtp_code} {_decode(error.smtp_error)}") from None
    except (OSError, UnicodeError) as error:
        raise Unreachable(str(error) or type(error).__name__) from None


def _connect(url: SplitResult) -> _Client:
    host, own, timeout = url.hostname or "", mime.own_host(), outbox.TIMEOUT_SECONDS
    if url.scheme == "smtps":
        return _TlsClient(host, url.port or 465, own, timeout=timeout, context=tls_context())
    return _Client(host, url.port or 587, own, timeout=timeout)


def _login(server: _Client, url: SplitResult) -> None:
    """smtplib's own `login` takes only ASCII, and no token."""
    refusal = "The server takes no password by PLAIN, LOGIN or CRAM-MD5. It may need OAuth."
    for (code, text), secrets in _login_attempts(server, url):
        if code in AUTHENTICATED:
            return
        refusal = f"{code} {mail_oauth.redact(_decode(text), *secrets)}"
    raise Unreachable(refusal)


def _login_attempts(server: _Client, url: SplitResult) -> Iterator[tuple[SmtpReply, list[bytes]]]:
    """Try each mechanism in turn. Yields each reply, with the secrets that were sent for it."""
    user, password = unquote_to_bytes(url.username or ""), unquote_to_bytes(url.password or "")
    if mail_oauth.is_used_for(url):
        for token in mail_oauth.tokens():
            response = mail_oauth.xoauth2(user, token)
            yield _authenticate(server, "XOAUTH2", response), [response, token.encode()]
        return

    def digest(challenge: bytes) -> bytes:
        return b"%s %s" % (user, hmac.new(password, challenge, "md5").hexdigest().encode())

    plain = b"\0%s\0%s" % (user, password)
    offered = server.esmtp_features.get("auth", "").upper().split()
    if "PLAIN" in offered:
        yield server.docmd("AUTH", f"PLAIN {_base64(plain)}"), [plain, password]
    if "LOGIN" in offered:
        yield _authenticate(server, "LOGIN", user, password), [password]
    if "CRAM-MD5" in offered:
        yield _authenticate(server, "CRAM-MD5", digest), []


def _authenticate(
    server: _Client, mechanism: str, *responses: bytes | Callable[[bytes], bytes]
) -> SmtpReply:
    """Answer each challenge (RFC 4954). One more is an error report, which gets an empty line."""
    code, text = server.docmd("AUTH", mechanism)
    for response in (*responses, b""):
        if code == CHALLENGE:
            answer = response(base64.b64decode(text + b"==")) if callable(response) else response
            code, text = server.docmd(_base64(answer))
    return code, text


def _send_envelope(server: _Client, envelope: mime.Envelope) -> None:
    options = [f"SIZE={len(envelope.content)}"] if server.has_extn("size") else []
    if envelope.needs_utf8:
        if not server.has_extn("smtputf8"):
            raise Refused("An address is not ASCII, and the server does not offer SMTPUTF8.")
        options += ["SMTPUTF8", "BODY=8BITMIME"]
    _require_success("MAIL", server.mail(envelope.sender, options))
    _require_success("RCPT", server.rcpt(envelope.recipient))


def _send_content(server: _Client, content: bytes, handover: outbox.Handover) -> None:
    """Step by step, since smtplib's `data` has one timeout for all and cannot be stopped."""
    server.reply_seconds = DATA_SECONDS
    code, text = server.docmd("DATA")
    if code != START_INPUT:
        raise smtp_replies.error_for("DATA", code, _decode(text))
    stuffed = re.sub(rb"(?m)^\.", b"..", content.removesuffix(b"\r\n") + b"\r\n")
    server.set_timeout(BLOCK_SECONDS)
    for start in range(0, len(stuffed), BLOCK_SIZE):
        server.send(stuffed[start : start + BLOCK_SIZE])
    handover.commit()
    server.reply_seconds = FINAL_DOT_SECONDS
    try:
        reply = server.docmd(".")
    except OSError as error:
        cause = f"The server did not confirm the mail, which may have arrived. {error}"
        raise Postponed(cause) from None
    _require_success("DATA", reply)


def _require_success(command: smtp_replies.Command, reply: SmtpReply) -> None:
    code, text = reply
    if code // 100 != 2:
        raise smtp_replies.error_for(command, code, _decode(text))


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _decode(text: bytes | str) -> str:
    return text.decode(errors="replace") if isinstance(text, bytes) else text
