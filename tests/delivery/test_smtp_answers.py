"""Signing in to a mail server, and which of its refusals are final."""

from urllib.parse import quote

import pytest

from portal.core import config
from portal.core.errors import SetupError
from portal.delivery import mails
from portal.delivery.mail_texts import MailContent
from portal.models.delivery import DeliveryState
from tests.support.factories import reload

HELLO = MailContent("Hello", "Good morning.")
SENDER, RECIPIENT = "no-reply@example.org", "sender.quota@example.org"
MECHANISMS = {"PLAIN", "LOGIN", "CRAM-MD5"}

ABOUT_THE_SENDER = [
    ("MAIL", "550 5.7.1 Sender address rejected: not owned by user"),
    ("MAIL", "552 5.2.2 Sending quota used up"),
    ("RCPT", f"554 5.7.1 <{RECIPIENT}>: Relay access denied"),
    ("RCPT", "550 relay not permitted"),
    ("RCPT", "550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain"),
    ("RCPT", "553 sorry, that domain isn't in my list of allowed rcpthosts"),
    ("RCPT", "550 5.1.0 <a@example.org>: Sender address rejected: User unknown"),
    ("RCPT", "553 5.1.8 Domain does not exist"),
    ("RCPT", "554 5.7.1 Recipient address rejected: Access denied"),
    ("RCPT", "554 5.7.1 Recipient address rejected: Quota exceeded"),
    ("RCPT", "550 User has exceeded 200 mails per hour"),
    ("RCPT", "550 Administrative prohibition"),
    ("RCPT", "550 5.7.1 Rejected"),
    ("RCPT", "552 Too many recipients"),
    ("DATA", "550 5.4.5 Daily user sending quota exceeded"),
    ("DATA", "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException"),
    ("DATA", "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException"),
    ("DATA", "554 5.2.252 SendAsDenied; not allowed to send as a@example.org"),
    ("DATA", "554 Message rejected: Email address is not verified"),
    ("DATA", "550 5.1.8 Access denied, bad outbound sender"),
    ("DATA", "554 Transaction failed: unknown error"),
    ("DATA", "550 5.7.1 The From header is not yours"),
    ("DATA", "554 5.7.1 Listed at Spamhaus"),
]
FINAL = [
    ("MAIL", "552 5.3.4 Message size exceeds fixed limit"),
    ("RCPT", f"550 5.1.1 <{RECIPIENT}>: User unknown in relay recipient table"),
    ("RCPT", f"550 <{RECIPIENT}> does not exist"),
    ("RCPT", "550 Requested action not taken: mailbox unavailable"),
    ("RCPT", "550 Unrouteable address"),
    ("RCPT", "550 5.2.1 Disabled"),
    ("RCPT", "552 5.2.2 Over quota"),
    ("RCPT", "556 5.1.10 Null MX"),
    ("RCPT", "550 Gone"),
    ("RCPT", "501 Syntax error"),
    ("DATA", "552 Message size limit exceeded"),
    ("DATA", "550 No such user"),
    ("DATA", "554 5.6.0 Malformed"),
    ("DATA", "554 5.7.1 Virus found"),
    ("DATA", "550 5.7.1 Message rejected as spam"),
]


def answered(smtp, command, answer):
    smtp.refuse = {{"MAIL": SENDER, "RCPT": RECIPIENT}.get(command): answer}
    smtp.before_accepting = lambda: answer
    row = mails.enqueue(RECIPIENT, HELLO)
    smtp.deliver()
    return reload(row)


def test_refusal_that_is_not_about_the_mail_is_tried_again(smtp, clock):
    rows = [answered(smtp, *refusal) for refusal in ABOUT_THE_SENDER]
    assert [row.error for row in rows if row.state is not DeliveryState.WAITING] == []
    assert [row.error for row in rows] == [answer for _command, answer in ABOUT_THE_SENDER]
    smtp.refuse, smtp.before_accepting = {}, lambda: None
    clock.shift(3600)
    assert len(smtp.deliver()) == len(rows)


def test_refusal_of_the_recipient_or_the_message_is_final(smtp):
    rows = [answered(smtp, *refusal) for refusal in FINAL]
    assert [row.error for row in rows if row.state is not DeliveryState.FAILED] == []


@pytest.mark.parametrize("mechanism", sorted(MECHANISMS))
@pytest.mark.parametrize("spelling", ["Grüße€", quote("Grüße€")])
def test_name_and_password_may_have_umlauts(spelling, mechanism, smtp, portal):
    smtp.credentials = ("jürgen".encode(), "Grüße€".encode())
    smtp.excluded_mechanisms = MECHANISMS - {mechanism}
    portal.smtp_url = f"smtp://j%C3%BCrgen:{spelling}@127.0.0.1:{smtp.port}"
    row = mails.enqueue(RECIPIENT, HELLO)
    smtp.deliver()
    assert (reload(row).state, reload(row).error) == (DeliveryState.DELIVERED, None)


def test_server_without_a_known_mechanism_is_named_as_the_cause(smtp):
    smtp.excluded_mechanisms = MECHANISMS
    row = mails.enqueue(RECIPIENT, HELLO)
    assert smtp.deliver() == []
    assert "takes no password" in reload(row).error


@pytest.mark.parametrize("name", ["smtp_url", "statement_smtp_url", "imap_url"])
@pytest.mark.parametrize("password", ["sesame/1", "sesame#1", "sesame℀", "[sesame]", "12?sesame"])
def test_password_that_breaks_the_address_is_refused_and_not_shown(name, password, tmp_path):
    url = f"{name.split('_')[-2]}s://me:{password}@mail.invalid"
    with pytest.raises(SetupError) as refusal:
        config.isolated(data=tmp_path, **{name: url})
    assert "sesame" not in str(refusal.value)
    assert "percent-encode" in str(refusal.value)
