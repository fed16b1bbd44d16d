"""A real IMAP server on loopback, with STARTTLS and a password."""

import contextlib
import imaplib
import socket
import ssl
import subprocess
import sys
import time
from pathlib import Path

import pytest

HOST, USER, PASSWORD = "127.0.0.1", "statements", "open sesame"
FOLDERS = ("INBOX", "PROCESSED", "OTHER")


class ImapServer:
    """What somebody with a mail program can see and do."""

    def __init__(self, port, authority):
        self.port = port
        self.context = ssl.create_default_context(cafile=authority.file)
        self.url = f"imap://{USER}:open%20sesame@{HOST}:{port}"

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


@pytest.fixture(scope="session")
def imap_server(authority, tmp_path_factory):
    folder = tmp_path_factory.mktemp("imap")
    authority.certificate.cert_chain_pems[0].write_to_path(folder / "server.pem")
    authority.certificate.private_key_pem.write_to_path(folder / "server.key")
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        *(Path(sys.executable).with_name("pymap"), "--host", HOST, "--port", str(port)),
        *("--cert", "server.pem", "--key", "server.key", "--no-service", "managesieve"),
        *("dict", "--demo-user", USER, "--demo-password", PASSWORD),
    ]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with contextlib.suppress(OSError), socket.create_connection((HOST, port)):
                    break
                time.sleep(0.05)
            assert process.poll() is None, "pymap did not start"
            yield ImapServer(port, authority)
        finally:
            process.terminate()


@pytest.fixture
def mailbox(portal, authority, imap_server):
    imap_server.empty()
    portal.imap_url, portal.ca_file = imap_server.url, authority.file
    return imap_server
