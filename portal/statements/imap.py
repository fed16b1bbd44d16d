"""The statement mailbox on its server, always over verified TLS. Nothing here destroys a mail."""

import contextlib
import imaplib
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote, urlsplit

from portal import config
from portal.delivery.attempts import tls_context
from portal.errors import Refusal
from portal.i18n import _

TIMEOUT_SECONDS = 15


class Unreachable(Refusal):
    """The server is away, or has said no."""


class Mailbox:
    """A session in INBOX. A uid means the same mail only as long as `identity` is the same."""

    def __init__(self, box: Any, account: str) -> None:
        self.box, self.client = box, box.client
        # What a server says before sign-in may leave out MOVE and UIDPLUS.
        self.capabilities = _answer(self.client.capability())[-1].decode().upper().split()
        _answer(self.client.select("INBOX"))
        self.identity = f"{account}/{int(self.client.response('UIDVALIDITY')[1][-1] or 0)}"

    def uids(self) -> set[int]:
        return set(map(int, self.box.uids(charset=None)))

    def fetch(self, uid: int) -> bytes | None:
        """The mail, which stays unread, or None if it has gone meanwhile."""
        parts = _answer(self.client.uid("FETCH", str(uid), "(BODY.PEEK[])"))
        return next((part[1] for part in parts if isinstance(part, tuple)), None)

    def move(self, uid: int, folder: str) -> None:
        """imap-tools' own `move` may end in an EXPUNGE of every mail flagged as deleted."""
        if not self.box.uids(f"UID {uid}", charset=None):
            return
        # This fails where the folder exists. Where it fails for another reason, so does the move.
        if self.client.create(folder)[0] == "OK":
            self.client.subscribe(folder)
        if "MOVE" in self.capabilities:
            _answer(self.client.uid("MOVE", str(uid), folder))
            return
        _answer(self.client.uid("COPY", str(uid), folder))
        _answer(self.client.uid("STORE", str(uid), "+FLAGS", r"(\Deleted)"))
        if "UIDPLUS" in self.capabilities:
            _answer(self.client.uid("EXPUNGE", str(uid)))


def is_set_up() -> bool:
    return bool(config.current().imap_url)


@contextlib.contextmanager
def connected() -> Iterator[Mailbox]:
    from imap_tools.errors import ImapToolsError, MailboxLoginError
    from imap_tools.mailbox import MailBox, MailBoxStartTls

    url = urlsplit(config.current().imap_url)
    host, user, password = (
        url.hostname or "",
        unquote(url.username or ""),
        unquote(url.password or ""),
    )
    kind, port = (MailBox, 993) if url.scheme == "imaps" else (MailBoxStartTls, 143)
    try:
        box = kind(host, url.port or port, timeout=TIMEOUT_SECONDS, ssl_context=tls_context())
        try:
            sign_in = box.login if (user + password).isascii() else box.login_utf8
            sign_in(user, password, initial_folder=None)
            yield Mailbox(box, f"{user}@{host}")
        finally:
            # LOGOUT without CLOSE, which would expunge.
            with contextlib.suppress(OSError, imaplib.IMAP4.error):
                box.client.logout()
            with contextlib.suppress(OSError):
                box.client.shutdown()
    except MailboxLoginError:
        raise Unreachable(_("The mail server refuses the name or password.")) from None
    except (OSError, UnicodeError, imaplib.IMAP4.error, ImapToolsError) as error:
        raise Unreachable(_("The mail server cannot be used: %(why)s", why=error)) from None


def _answer(reply: tuple[str, list[Any]]) -> list[Any]:
    if reply[0] != "OK":
        raise imaplib.IMAP4.error(b" ".join(filter(None, reply[1])).decode(errors="replace"))
    return reply[1]
