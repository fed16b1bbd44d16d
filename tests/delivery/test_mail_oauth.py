"""XOAUTH2 with client credentials, against a mock of Microsoft's token endpoint."""

import json
import ssl
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest
import trustme

from portal.core import config
from portal.core.errors import SetupError
from portal.delivery import mails
from portal.delivery.mail_texts import MailContent
from portal.models.delivery import Channel, DeliveryState
from portal.models.statements import InboxMail
from portal.statements import inbox
from tests.support.dovecot import USER
from tests.support.factories import reload
from tests.support.statements import request_mail
from tests.support.webhooks import add, call

SECRET = "s3cret+~&ü"
EXPECTED = {
    "grant_type": "client_credentials",
    "client_id": "steward",
    "client_secret": SECRET,
    "scope": "https://outlook.office365.com/.default",
}


def token(number):
    """As long as Microsoft's, so too long for the line of a command."""
    return f"token{number}.{'x' * 1500}"


class TokenHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if self.server.answer:
            status, body = self.server.answer
        elif form == EXPECTED:
            self.server.issued += 1
            issued = {"access_token": token(self.server.issued), "expires_in": 3599}
            status, body = 200, json.dumps({"token_type": "Bearer", **issued})
        else:
            cause = f"AADSTS7000215: Invalid client secret {form['client_secret']}"
            status, body = 401, json.dumps({"error": "invalid_client", "error_description": cause})
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def provider(portal, authority, smtp, statement_smtp, monkeypatch, tmp_path):
    """Both SMTP servers take its latest token, and no password."""
    with HTTPServer(("127.0.0.1", 0), TokenHandler) as server:
        server.context = authority.server_context()
        server.socket = server.context.wrap_socket(server.socket, server_side=True)
        server.issued, server.answer = 0, None
        url = f"https://127.0.0.1:{server.server_port}/{tmp_path.name}/oauth2/v2.0/token"
        given = {"TOKEN_URL": url, "CLIENT_ID": "steward", "CLIENT_SECRET": SECRET}
        for name, value in given.items():
            monkeypatch.setenv(f"STEWARD_MAIL_OAUTH_{name}", value)
        for name, value in config.load(data=tmp_path):
            if name.startswith("mail_oauth"):
                setattr(portal, name, value)
        for mail_server in (smtp, statement_smtp):
            mail_server.excluded_mechanisms = ["PLAIN", "LOGIN", "CRAM-MD5"]
            mail_server.accepts_token = lambda *given: given == (USER, token(server.issued))
        portal.smtp_url = f"smtp://{USER}@127.0.0.1:{smtp.port}"
        portal.statement_smtp_url = f"smtps://{USER}@127.0.0.1:{statement_smtp.port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def send(smtp, channel=Channel.PORTAL):
    row = mails.enqueue("pia@example.org", MailContent("Hello", "Good morning."), channel=channel)
    smtp.deliver()
    return reload(row)


def test_one_token_serves_both_smtp_accounts_until_it_nearly_ends(provider, smtp, clock):
    rows = [send(smtp), send(smtp, Channel.STATEMENTS)]
    assert ([row.error for row in rows], provider.issued) == ([None, None], 1)
    clock.shift(timedelta(minutes=57))
    assert (send(smtp).state, provider.issued) == (DeliveryState.DELIVERED, 2)


def test_token_that_is_refused_before_its_end_is_replaced_at_once(provider, smtp):
    send(smtp)
    provider.issued += 1
    assert (send(smtp).state, provider.issued) == (DeliveryState.DELIVERED, 3)


def test_imap_signs_in_with_a_token_and_replaces_a_refused_one(provider, dovecot, portal):
    server = dovecot(password=token(2), mechanisms="xoauth2")
    server.deliver(request_mail("Plan"))
    portal.imap_url = f"imaps://{USER}@127.0.0.1:{server.port}"
    refusal = inbox.refresh()
    assert ("refuses the access token" in refusal, "token1" in refusal) == (True, False)
    assert (inbox.refresh(), inbox.refresh(), provider.issued) == (None, None, 2)
    assert InboxMail.get().subject == "Plan"


def test_account_with_a_password_keeps_using_it(provider, smtp, portal):
    portal.smtp_url, smtp.excluded_mechanisms = smtp.url, []
    assert (send(smtp).state, provider.issued) == (DeliveryState.DELIVERED, 0)


def test_refusals_name_their_cause_and_no_secret(provider, smtp, portal, caplog):
    smtp.accepts_token = lambda user, token: False
    by_server = send(smtp)
    portal.mail_oauth_client_secret = "wrong-secret"
    by_provider = send(smtp)
    assert (by_server.state, by_provider.state) == (DeliveryState.WAITING, DeliveryState.WAITING)
    assert by_server.error == "535 5.7.3 Not accepted: [hidden] in [hidden]"
    assert "AADSTS7000215" in by_provider.error
    for secret in ("token1", "wrong-secret"):
        assert secret not in by_provider.error + caplog.text


@pytest.mark.parametrize("answer", [(302, ""), (200, "<html>"), (200, "[]"), (200, "{}")])
def test_answer_without_a_token_delays_the_mail(answer, provider, smtp):
    provider.answer = answer
    row = send(smtp)
    assert (row.state, row.error) == (
        DeliveryState.WAITING,
        f"STEWARD_MAIL_OAUTH_TOKEN_URL gave no access token: HTTP {answer[0]}",
    )


def test_token_endpoint_is_verified(provider, smtp, authority):
    trustme.CA().issue_cert("127.0.0.1").configure_cert(provider.context)
    assert ("certificate verify failed" in send(smtp).error, provider.issued) == (True, 0)


@pytest.mark.parametrize("trusted_by", ["system", "setting"])
def test_ca_file_adds_to_the_authorities_of_the_system(
    trusted_by,
    provider,
    smtp,
    dovecot,
    receiver,
    portal,
    authority,
    monkeypatch,
    tmp_path,
):
    server = dovecot(password=token(1), mechanisms="xoauth2")
    portal.imap_url = f"imaps://{USER}@127.0.0.1:{server.port}"
    receiver.context = authority.server_context()
    files = {"system": tmp_path / "system.pem", "setting": tmp_path / "setting.pem"}
    for name, file in files.items():
        (authority.ca if name == trusted_by else trustme.CA()).cert_pem.write_to_path(file)
    monkeypatch.setenv(ssl.get_default_verify_paths().openssl_cafile_env, str(files["system"]))
    portal.ca_file = files["setting"]
    assert [send(smtp).error, inbox.refresh(), call(add(receiver.url())).error] == [None] * 3


@pytest.mark.parametrize(
    ("url", "secret", "cause"),
    [("https://login.invalid/token", "", "all three"), ("http://login.invalid", "x", "https://")],
)
def test_incomplete_or_unencrypted_set_up_stops_the_start(url, secret, cause, tmp_path):
    given = {"token_url": url, "client_id": "steward", "client_secret": secret}
    with pytest.raises(SetupError, match=cause):
        config.isolated(data=tmp_path, **{f"mail_oauth_{k}": v for k, v in given.items()})
