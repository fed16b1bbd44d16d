"""Dovecot on loopback, with one Maildir. It runs as root and as an ordinary user."""

import contextlib
import grp
import imaplib
import os
import pwd
import socket
import ssl
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support.programs import give_up, require_program

HOST, USER = "127.0.0.1", "statements@example.org"

CONFIGURATION = """
base_dir = {folder}/run
state_dir = {folder}/state
log_path = {folder}/log
protocols = imap
listen = {host}
default_login_user = {user}
default_internal_user = {user}
default_internal_group = {group}
first_valid_uid = 1
first_valid_gid = 0
ssl_cert = <{folder}/server.pem
ssl_key = <{folder}/server.pem
auth_mechanisms = {mechanisms}
auth_failure_delay = 0
mail_location = maildir:{folder}/mail
mail_fsync = never
passdb {{
  driver = passwd-file
  args = {folder}/passwords
}}
userdb {{
  driver = static
  args = uid={user} gid={group} home={folder}/mail
}}
namespace inbox {{
  inbox = yes
  prefix = {prefix}
  separator = {separator}
}}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = 0
  }}
  inet_listener imaps {{
    port = {port}
  }}
}}
{more}
"""


class Dovecot:
    """XOAUTH2 takes the password as its token."""

    def __init__(self, folder, authority, password):
        self.folder, self.password, self.count = folder, password, 0
        self.context = ssl.create_default_context(cafile=authority.file)
        self.owner = pwd.getpwuid(os.getuid()) if os.getuid() else pwd.getpwnam("nobody")
        with socket.create_server((HOST, 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"imaps://{quote(USER)}:{quote(password)}@{HOST}:{self.port}"
        folder.chmod(0o755)
        authority.certificate.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        (folder / "passwords").write_text(f"{USER}:{{PLAIN}}{password}\n", encoding="utf-8")
        for name in ("mail", "mail/cur", "mail/new", "mail/tmp"):
            (folder / name).mkdir()
            os.chown(folder / name, self.owner.pw_uid, -1)

    @contextlib.contextmanager
    def running(self, program, **settings):
        group = grp.getgrgid(self.owner.pw_gid).gr_name
        known = {"folder": self.folder, "host": HOST, "port": self.port, "group": group}
        file = self.folder / "dovecot.conf"
        file.write_text(CONFIGURATION.format(user=self.owner.pw_name, **known, **settings))
        with subprocess.Popen([program, "-F", "-c", file]) as process:
            try:
                self._await(process)
                yield self
            finally:
                process.terminate()

    def _await(self, process):
        deadline = time.monotonic() + 30
        while process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), socket.create_connection((HOST, self.port)):
                return
            time.sleep(0.02)
        pytest.fail("Dovecot did not start.")

    def deliver(self, raw):
        """Put a mail into INBOX, and return its file."""
        self.count += 1
        file = self.folder / "mail/cur" / f"{1_700_000_000 + self.count}.test:2,"
        file.write_bytes(raw)
        os.chown(file, self.owner.pw_uid, -1)
        return file

    def mails(self, folder):
        """What a mail program finds in the folder with this full name."""
        with imaplib.IMAP4_SSL(HOST, self.port, ssl_context=self.context) as client:
            client.login(USER, self.password)
            if client.select(f'"{folder}"')[0] != "OK":
                return None
            uids = client.uid("SEARCH", "ALL")[1][0].split()
            return [client.uid("FETCH", uid, "(BODY.PEEK[])")[1][0][1] for uid in uids]


@pytest.fixture
def dovecot(portal, authority):
    """A function that starts a server and makes it the statement mailbox."""
    program = require_program("dovecot")
    version = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
    if not version.startswith("2.3."):
        give_up(f"This test configures Dovecot 2.3, not {version.strip()}.")

    with contextlib.ExitStack() as stack:

        def start(*, prefix="", separator=".", password="sesame", mechanisms="plain", more=""):
            # Not pytest's folder: its path is too long for a socket, and closed to other users.
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dovecot-")))
            server = Dovecot(folder, authority, password)
            settings = {"prefix": prefix, "separator": separator, "mechanisms": mechanisms}
            stack.enter_context(server.running(program, more=more, **settings))
            portal.imap_url, portal.ca_file = server.url, authority.file
            return server

        yield start
