"""A real IMAP server on loopback, with a password, on one port with STARTTLS and one with TLS."""

import asyncio
import contextlib
import imaplib
import ssl
import threading
from argparse import Namespace

import pytest
from proxyprotocol.noop import ProxyProtocolNoop
from proxyprotocol.reader import ProxyProtocolReader
from pymap.backend.dict import DictBackend
from pymap.imap import IMAPServer
from pysasl.hashing import Cleartext

HOST, USER, PASSWORD = "127.0.0.1", "statements", "open sesame"
FOLDERS = ("INBOX", "PROCESSED", "OTHER")


class ImapServer:
    """What somebody with a mail program can see and do."""

    def __init__(self, authority, port, tls_port):
        self.port = port
        self.context = ssl.create_default_context(cafile=authority.file)
        self.url = f"imap://{USER}:open%20sesame@{HOST}:{port}"
        self.tls_url = f"imaps://{USER}:open%20sesame@{HOST}:{tls_port}"

    @contextlib.contextmanager
    def session(self, folder="INBOX"):
        with imaplib.IMAP4(HOST, self.port) as client:
            client.starttls(self.context)
            client.login(USER, PASSWORD)
            yield client if client.select(folder)[0] == "OK" else None

    def deliver(self, *mails, flags=None):
        with self.session() as client:
            for raw in mails:
                assert client.append("INBOX", flags, None, raw)[0] == "OK"

    def mails(self, folder):
        with self.session(folder) as client:
            uids = client.uid("SEARCH", "ALL")[1][0].split() if client else []
            return [client.uid("FETCH", uid, "(BODY.PEEK[])")[1][0][1] for uid in uids]

    def move_all(self, source, destination):
        with self.session(source) as client:
            client.create(destination)
            assert client.uid("MOVE", "1:*", destination)[0] == "OK"

    def empty(self):
        with self.session() as client:
            client.uid("STORE", "1:*", "+FLAGS", r"(\Deleted)")
            client.expunge()
            for folder in FOLDERS[1:]:
                client.delete(folder)


async def _listen(context):
    unset = dict.fromkeys(("host", "port", "debug", "cert", "key", "proxy_protocol", "demo_data"))
    options = Namespace(**unset, tls=True, demo_user=USER, demo_password=PASSWORD)
    # pymap's own hash would take a third of a second for each sign-in.
    backend, config = await DictBackend.init(options, ssl_context=context, hash_context=Cleartext())
    config.apply_context()
    serve = ProxyProtocolReader(ProxyProtocolNoop()).get_callback(IMAPServer(backend.login, config))
    return [await asyncio.start_server(serve, HOST, 0, ssl=tls) for tls in (None, context)]


@pytest.fixture(scope="session")
def imap_server(authority):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    servers = asyncio.run_coroutine_threadsafe(_listen(authority.server_context()), loop).result()
    yield ImapServer(authority, *(server.sockets[0].getsockname()[1] for server in servers))
    for server in servers:
        loop.call_soon_threadsafe(server.close)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.fixture
def mailbox(portal, authority, imap_server):
    imap_server.empty()
    portal.imap_url, portal.ca_file = imap_server.url, authority.file
    return imap_server
