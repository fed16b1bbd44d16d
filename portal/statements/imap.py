"""The statement mailbox on its server, always over verified TLS. Nothing here destroys a mail."""

import contextlib
import imaplib
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from urllib.parse import SplitResult, unquote, unquote_to_bytes, urlsplit

from portal.core import config
from portal.core.errors import Refusal
from portal.core.i18n import _
from portal.core.tls import tls_context
from portal.delivery import mail_oauth

TIMEOUT_SECONDS = 15
LARGEST_HEADER = 1 << 16

QUOTED = rb'"(?:[^"\\]|\\.)*"'
TOKEN = re.compile(QUOTED + rb'|[()]|[^\s()"]+')


class Unreachable(Refusal):
    """The server is down, or refuses the connection."""


class MailError(Exception):
    """The server works, but has failed on one mail."""


class TooLarge(Exception):
    pass


class Mailbox:
    """A session in INBOX. A uid means the same mail only as long as `identity` is the same."""

    def __init__(self, url: SplitResult, cleanup: contextlib.ExitStack) -> None:
        self.url, self.cleanup = url, cleanup
        self.identity = self._connect()

    def uids(self) -> set[int]:
        return set(map(int, self.box.uids(charset=None)))

    def fetch(self, uid: int, largest: int) -> bytes | None:
        """The mail, which stays unread, or None if it has gone meanwhile.

        Raises `TooLarge` or `MailError`.
        """
        try:
            sizes = re.findall(rb"RFC822\.SIZE (\d+)", _joined(self._fetch(uid, "RFC822.SIZE")))
            if sizes and int(sizes[0]) > largest:
                raise TooLarge
            # Some servers only estimate the size, so the download has a limit too.
            raw = self._section(uid, "", largest + 1)
        except MailError:
            if self._has(uid):
                raise
            return None
        if len(raw) > largest:
            raise TooLarge
        return raw

    def header(self, uid: int) -> bytes:
        """As much of a mail's header as the server can give."""
        try:
            return self._section(uid, "HEADER", LARGEST_HEADER)
        except MailError:
            return b""

    def move(self, uid: int, name: str) -> None:
        """Move a mail to a folder of the personal namespace. Raises `MailError`.

        imap-tools' own `move` may end in an EXPUNGE of every mail flagged as deleted.
        """
        if not self._has(uid):
            return
        folder = _quoted(self._prefix + name.encode())
        with self._about_one_mail():
            # This fails where the folder exists. If it fails for another reason, so does the move.
            if self.client.create(folder)[0] == "OK":
                self.client.subscribe(folder)
            if "MOVE" in self.capabilities:
                _answer(self.client.uid("MOVE", str(uid), folder))
                return
            _answer(self.client.uid("COPY", str(uid), folder))
            _answer(self.client.uid("STORE", str(uid), "+FLAGS", r"(\Deleted)"))
            if "UIDPLUS" in self.capabilities:
                _answer(self.client.uid("EXPUNGE", str(uid)))

    @cached_property
    def _prefix(self) -> bytes:
        if "NAMESPACE" not in self.capabilities:
            return b""
        status, parts = self.client.namespace()
        return _personal_prefix(parts) if status == "OK" else b""

    def _has(self, uid: int) -> bool:
        return str(uid) in self.box.uids(f"UID {uid}", charset=None)

    def _fetch(self, uid: int, item: str) -> list[Any]:
        self.client.response("FETCH")  # imaplib would add what is left of a failed answer
        with self._about_one_mail():
            return _answer(self.client.uid("FETCH", str(uid), f"({item})"))

    def _section(self, uid: int, section: str, length: int) -> bytes:
        for part in self._fetch(uid, f"BODY.PEEK[{section}]<0.{length}>"):
            if isinstance(part, tuple):
                return bytes(part[1])
        raise MailError("The server sent no content.")

    @contextlib.contextmanager
    def _about_one_mail(self) -> Iterator[None]:
        """Dovecot hangs up on a mail that it cannot read. An outage shows on connecting again."""
        try:
            yield
        except (OSError, imaplib.IMAP4.abort) as error:
            with contextlib.suppress(OSError):
                self.client.shutdown()
            self.cleanup.close()
            if self._connect() != self.identity:
                raise
            raise MailError(str(error).removeprefix("command: UID => ")) from None
        except imaplib.IMAP4.error as error:
            raise MailError(str(error)) from None

    def _connect(self) -> str:
        """Sign in and open INBOX. Returns its identity."""
        from imap_tools.mailbox import MailBox, MailBoxStartTls

        url, host = self.url, self.url.hostname or ""
        kind, port = (MailBox, 993) if url.scheme == "imaps" else (MailBoxStartTls, 143)
        self.box: Any = kind(
            host, url.port or port, timeout=TIMEOUT_SECONDS, ssl_context=tls_context()
        )
        self.client: Any = self.box.client
        self.cleanup.callback(_disconnect, self.client)
        (_sign_in_with_token if mail_oauth.is_used_for(url) else _sign_in)(self.client, url)
        # What a server says before sign-in may leave out MOVE, UIDPLUS and NAMESPACE.
        self.capabilities = _answer(self.client.capability())[-1].decode().upper().split()
        _answer(self.client.select("INBOX"))
        validity = int(self.client.response("UIDVALIDITY")[1][-1] or 0)
        return f"{unquote(url.username or '')}@{host}/{validity}"


def is_set_up() -> bool:
    return bool(config.current().imap_url)


@contextlib.contextmanager
def connected() -> Iterator[Mailbox]:
    """Raises `Unreachable`."""
    from imap_tools.errors import ImapToolsError

    try:
        with contextlib.ExitStack() as cleanup:
            yield Mailbox(urlsplit(config.current().imap_url), cleanup)
    except (OSError, UnicodeError, imaplib.IMAP4.error, ImapToolsError) as error:
        raise Unreachable(_("The mail server cannot be used: %(why)s", why=error)) from None


def _sign_in(client: Any, url: SplitResult) -> None:
    user, password = unquote_to_bytes(url.username or ""), unquote_to_bytes(url.password or "")
    is_ascii = (user + password).isascii()
    try:
        if "AUTH=PLAIN" in client.capabilities and not is_ascii:
            client.authenticate("PLAIN", lambda challenge: b"\0%s\0%s" % (user, password))
        elif "AUTH=LOGIN" in client.capabilities and not is_ascii:
            responses = iter((user, password))
            client.authenticate("LOGIN", lambda challenge: next(responses, None))
        else:  # imaplib's `login` takes only ASCII, and leaves the name unquoted
            _answer(client.xatom("LOGIN", _quoted(user), _quoted(password)))
            client.state = "AUTH"
    except imaplib.IMAP4.abort:
        raise
    except imaplib.IMAP4.error:
        raise Unreachable(_("The mail server refuses the name or password.")) from None


def _sign_in_with_token(client: Any, url: SplitResult) -> None:
    for token in mail_oauth.tokens():
        response = mail_oauth.xoauth2(unquote_to_bytes(url.username or ""), token)
        responses = iter((response, b""))  # a second challenge reports an error
        try:
            client.authenticate("XOAUTH2", lambda challenge, rest=responses: next(rest, None))
        except imaplib.IMAP4.error as error:
            why = mail_oauth.redact(str(error), response, token.encode())
        else:
            return
    raise Unreachable(_("The mail server refuses the access token: %(why)s", why=why))


def _disconnect(client: Any) -> None:
    # LOGOUT without CLOSE, which would expunge.
    with contextlib.suppress(OSError, ValueError, imaplib.IMAP4.error):
        client.logout()
    with contextlib.suppress(OSError):
        client.shutdown()


def _personal_prefix(answer: list[Any]) -> bytes:
    """What the names of the user's own folders begin with (RFC 2342).

    Of several personal namespaces, the one without a prefix counts, then the one under INBOX.
    """
    prefixes, depth, tokens = [], 0, TOKEN.findall(_joined(answer))
    for position, token in enumerate(tokens):
        depth += (token == b"(") - (token == b")")
        if depth == 0:  # the namespaces of other users and the shared ones follow
            break
        if token == b"(" and depth == 2:
            prefix, separator = map(_unquoted, tokens[position + 1 : position + 3])
            prefixes.append(prefix and prefix.removesuffix(separator) + separator)
    return min(prefixes, key=lambda p: (p != b"", p[:5].upper() != b"INBOX"), default=b"")


def _joined(parts: list[Any]) -> bytes:
    """An answer as one line, with each literal as a quoted string."""
    return b"".join(
        part[0].rpartition(b"{")[0] + _quoted(part[1]) if isinstance(part, tuple) else part or b""
        for part in parts
    )


def _quoted(text: bytes) -> bytes:
    return b'"%s"' % re.sub(rb'["\\]', rb"\\\g<0>", text)


def _unquoted(token: bytes) -> bytes:
    return re.sub(rb"\\(.)", rb"\1", token[1:-1]) if token.startswith(b'"') else b""


def _answer(reply: tuple[str, list[Any]]) -> list[Any]:
    if reply[0] != "OK":
        raise imaplib.IMAP4.error(b" ".join(filter(None, reply[1])).decode(errors="replace"))
    return reply[1]
