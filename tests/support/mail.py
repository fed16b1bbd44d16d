"""A real mail server on loopback, with TLS and a password."""

import asyncio
import base64
import email
import email.policy
import hmac
import re
import ssl
import threading

import pytest
import trustme
from aiosmtpd.smtp import SMTP, AuthResult

from portal.delivery import dispatcher

HOST, USERNAME, PASSWORD = "127.0.0.1", "steward", "p@ss word"


class Authority:
    """A certificate authority, and a certificate from it for this machine."""

    def __init__(self, folder):
        self.ca = trustme.CA()
        self.file = folder / "ca.pem"
        self.ca.cert_pem.write_to_path(self.file)
        self.certificate = self.ca.issue_cert(HOST, "localhost")

    def server_context(self, certificate=None):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        (certificate or self.certificate).configure_cert(context)
        return context


class MailServer:
    """`messages` is what has arrived. `refuse[address] = "550 No such user"` turns one away.

    `refuse` also takes the sender. With `accepts_token`, the server can check XOAUTH2.
    """

    def __init__(self, context, *, implicit=False):
        self.context, self.implicit = context, implicit
        self.messages, self.refuse = [], {}
        self.before_accepting = lambda: None
        self.credentials = (USERNAME.encode(), PASSWORD.encode())
        self.accepts_token = None
        self.excluded_mechanisms = ["XOAUTH2", "CRAM-MD5"]
        self.hangs_up_on_quit = False
        self.port = 0
        self.thread = None

    @property
    def url(self):
        return f"smtp{'s' if self.implicit else ''}://{USERNAME}:p%40ss%20word@{HOST}:{self.port}"

    def start(self):
        """Listen, on the same port as before if there was a `stop`."""
        listening = threading.Event()
        self.thread = threading.Thread(target=lambda: asyncio.run(self._serve(listening)))
        self.thread.start()
        assert listening.wait(30)
        return self

    def stop(self):
        if self.thread:
            self.loop.call_soon_threadsafe(self.stopping.set)
            self.thread.join()
            self.thread = None

    def deliver(self):
        """Empty the outbox as the worker would. Returns the mails that arrived by that."""
        before = len(self.messages)
        dispatcher.deliver_due()
        return self.messages[before:]

    def to(self, recipient):
        """Empty the outbox, and return every mail so far for a user or an address."""
        self.deliver()
        address = getattr(recipient, "email", recipient)
        return [message for message in self.messages if address in message.recipients]

    async def auth_XOAUTH2(self, server, arguments):  # noqa: N802
        given = await server.challenge_auth("")
        user, token = re.fullmatch("user=(.*)\1auth=Bearer (.*)\1\1", given.decode()).groups()
        if self.accepts_token(user, token):
            return AuthResult(success=True)
        await server.challenge_auth('{"status": "401"}')
        quoted = f"535 5.7.3 Not accepted: {token} in {base64.b64encode(given).decode()}"
        return AuthResult(success=False, handled=False, message=quoted)

    async def auth_CRAM__MD5(self, server, arguments):  # noqa: N802
        user, password = self.credentials
        digest = hmac.new(password, b"<1@localhost>", "md5").hexdigest().encode()
        given = await server.challenge_auth("<1@localhost>")
        return AuthResult(success=given == user + b" " + digest, handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.refuse:
            envelope.mail_from = address
        return self.refuse.get(address, "250 OK")

    async def handle_QUIT(self, server, session, envelope):  # noqa: N802
        if self.hangs_up_on_quit:
            server.transport.abort()
        return "221 Bye"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.refuse:
            envelope.rcpt_tos.append(address)
        return self.refuse.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if answer := await asyncio.to_thread(self.before_accepting):
            return answer
        message = email.message_from_bytes(envelope.original_content, policy=email.policy.default)
        message.sender, message.recipients = envelope.mail_from, envelope.rcpt_tos
        message.raw = envelope.original_content
        self.messages.append(message)
        return "250 OK"

    async def _serve(self, listening):
        self.loop, self.stopping = asyncio.get_running_loop(), asyncio.Event()
        sessions = []

        def session():
            sessions.append(
                _Session(
                    self,
                    hostname="localhost",
                    enable_SMTPUTF8=True,
                    tls_context=None if self.implicit else self.context,
                    auth_require_tls=not self.implicit,
                    authenticator=self._authenticate,
                    auth_exclude_mechanism=self.excluded_mechanisms,
                )
            )
            return sessions[-1]

        server = await self.loop.create_server(
            session, HOST, self.port, ssl=self.context if self.implicit else None
        )
        self.port = server.sockets[0].getsockname()[1]
        listening.set()
        await self.stopping.wait()
        server.close()
        for each in sessions:
            if each.transport:
                each.transport.abort()
        await asyncio.sleep(0)

    def _authenticate(self, server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == self.credentials, handled=False)


class _Session(SMTP):
    line_length_limit = 12288  # what RFC 4954 allows an answer in AUTH


def text_of(message):
    return message.get_body(("plain",)).get_content().replace("\r\n", "\n")


def link_in(message):
    """The first address in a mail's text."""
    return re.search(r"https?://\S+", text_of(message))[0]


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture
def smtp(portal, authority):
    """The server of the portal's no-reply account, with STARTTLS."""
    server = MailServer(authority.server_context()).start()
    portal.smtp_url, portal.ca_file = server.url, authority.file
    portal.mail_from = "Steward <no-reply@example.org>"
    yield server
    server.stop()


@pytest.fixture
def statement_smtp(portal, authority):
    """The server of the statement mailbox, with implicit TLS."""
    server = MailServer(authority.server_context(), implicit=True).start()
    portal.statement_smtp_url, portal.ca_file = server.url, authority.file
    portal.statement_mail_from = "statements@example.org"
    yield server
    server.stop()
