"""What reaches the mail server, and over what kind of connection."""

from datetime import UTC, datetime, timedelta

import pytest
import trustme

from portal.core import config
from portal.core.errors import SetupError
from portal.delivery import mails, outbox, outbox_admin
from portal.delivery.mail_texts import MailContent
from portal.delivery.mails import Attachment
from portal.models import now
from portal.models.delivery import Channel, DeliveryState
from tests.support.factories import make_user, reload
from tests.support.mail import MailServer, link_in, text_of

HELLO = MailContent("Hello", "Good morning.")


def test_mail_arrives_by_starttls(smtp, member):
    row = mails.enqueue(member, MailContent("Grüße", "Schön, dass du da bist.\n.\nBis bald"))
    (message,) = smtp.deliver()
    assert (message.sender, message.recipients) == ("no-reply@example.org", ["pia@example.org"])
    assert message["Subject"] == "Grüße"
    assert text_of(message) == "Schön, dass du da bist.\n.\nBis bald\n"
    assert reload(row).state is DeliveryState.DELIVERED
    assert smtp.deliver() == []


def test_reply_with_attachment_leaves_by_the_statement_mailbox(smtp, statement_smtp):
    long_id = f"<{'a' * 90}@mail.example.org>"
    mails.enqueue(
        "asker@bücher.example.org",
        HELLO,
        channel=Channel.STATEMENTS,
        headers={"In-Reply-To": long_id, "References": f"<1@example.org> {long_id}"},
        attachments=[Attachment("Brief ä.pdf", b"%PDF\x00\xff", "application/pdf")],
    )
    (message,) = statement_smtp.deliver()
    (file,) = message.iter_attachments()
    raw = {name: value.split() for name, value in message.raw_items()}
    assert smtp.messages == []
    assert message["From"] == "statements@example.org"
    assert message.recipients == ["asker@xn--bcher-kva.example.org"]
    assert (raw["In-Reply-To"], raw["References"]) == ([long_id], ["<1@example.org>", long_id])
    assert (file.get_filename(), file.get_content()) == ("Brief ä.pdf", b"%PDF\x00\xff")


def test_secret_mail_loses_its_body_once_delivered(smtp):
    link = mails.url("/secret/" + "x" * 100)
    row = mails.enqueue(
        "new@example.org", MailContent("Hi", link), secret_until=now() + timedelta(1)
    )
    assert link_in(smtp.to("new@example.org")[0]) == link
    assert reload(row).body is None


def test_refusal_is_signalled_with_the_reference(smtp):
    smtp.refuse["gone@example.org"] = "550 No such user"
    mails.enqueue("gone@example.org", HELLO, reference="a")
    mails.enqueue("here@example.org", HELLO, reference="b")
    ended = []

    def note(row):
        ended.append((row.reference, row.state, row.error))

    with outbox.failed.connected_to(note), outbox.delivered.connected_to(note):
        smtp.deliver()
    assert ended == [
        ("a", DeliveryState.FAILED, "550 No such user"),
        ("b", DeliveryState.DELIVERED, None),
    ]


@pytest.mark.parametrize(
    "breaking",
    [
        "Oats\r\nBcc: thief@example.org",
        "Oats\n\nNew body",
        "Oats\u2028Bcc: thief@example.org\x85X: y",
        "=?utf-8?q?Oats=0D=0ABcc:_thief@example.org?=",
    ],
)
def test_line_break_in_a_name_or_subject_adds_no_header(breaking, smtp, member):
    text = outbox_admin.TEST.reworded(subject="For {recipient}: {title}")
    plain = mails.send(member, text, {"title": "Oats"}, attachments=[Attachment("a", b"")])
    member.alias = breaking
    mails.send(member, text, {"title": breaking}, attachments=[Attachment(breaking, b"", breaking)])
    mails.enqueue(member, MailContent(breaking, "Hello"), headers={"References": breaking})
    usual, named, referring = smtp.deliver()
    assert usual["Subject"] == plain.subject
    assert named.keys() == usual.keys()
    assert [f.keys() for f in named.iter_attachments()] == [
        f.keys() for f in usual.iter_attachments()
    ]
    assert set(referring.keys()) - set(usual.keys()) == {"References", "Content-Transfer-Encoding"}
    assert text_of(referring) == "Hello\n"
    assert {*named.recipients, *referring.recipients} == {member.email}


@pytest.mark.parametrize(
    "address", ["a@example.org\nBcc: b@example.org", "a@example.org, b@example.org", "nobody"]
)
def test_what_is_not_one_address_is_refused(address, smtp):
    row = mails.enqueue(address, HELLO)
    assert smtp.deliver() == []
    assert reload(row).state is DeliveryState.FAILED


@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize("fault", ["unknown authority", "other name"])
def test_unverified_server_gets_nothing(fault, implicit, portal, authority):
    certificate = authority.ca.issue_cert("elsewhere.invalid")
    if fault == "unknown authority":
        certificate = trustme.CA().issue_cert("127.0.0.1")
    server = MailServer(authority.server_context(certificate), implicit=implicit).start()
    portal.smtp_url, portal.ca_file = server.url, authority.file
    row = mails.enqueue("pia@example.org", HELLO)
    arrived = server.deliver()
    server.stop()
    assert arrived == []
    assert "certificate verify failed" in reload(row).error


def test_server_without_starttls_gets_nothing(portal):
    server = MailServer(None).start()
    portal.smtp_url = server.url
    row = mails.enqueue("pia@example.org", HELLO)
    arrived = server.deliver()
    server.stop()
    assert arrived == []
    assert "STARTTLS" in reload(row).error


def test_wrong_password_delays_and_is_not_shown(smtp, portal):
    portal.smtp_url = smtp.url.replace("p%40ss", "wrong")
    row = mails.enqueue("pia@example.org", HELLO)
    assert smtp.deliver() == []
    row = reload(row)
    assert (row.state, row.error[:3]) == (DeliveryState.WAITING, "535")
    assert "wrong" not in row.error


def test_placeholders_are_plain_substitutions():
    user = make_user("otto", timezone="America/Chicago")
    text = outbox_admin.TEST.reworded(body="{title} {{ 7 * 7 }} {title.__class__} %(title)s {when}")
    when = datetime(2030, 10, 27, 2, tzinfo=UTC)
    row = mails.send(user, text, {"title": "{when}", "when": when})
    assert row.body == "{when} {{ 7 * 7 }} {title.__class__} %(title)s 26 Oct 2030, 21:00 CDT"


@pytest.mark.parametrize("name", ["mail_from", "statement_mail_from"])
@pytest.mark.parametrize(
    "sender",
    ["Steward", "a@x.org, b@x.org", "Lee, Ann <a@x.org>", "Town a@x.org", "ü@x.org", "a@x\nBcc: b"],
)
def test_a_sender_that_no_mail_could_have_stops_the_start(name, sender, tmp_path):
    with pytest.raises(SetupError, match=f"STEWARD_{name.upper()}: write one address"):
        config.isolated(data=tmp_path, **{name: sender})


@pytest.mark.parametrize("name", ["", "Gärtnerei e.V.", "Lee, Ann"])
def test_a_sender_may_have_any_name(name, smtp, portal, tmp_path):
    portal.mail_from = config.isolated(data=tmp_path, mail_from=f'"{name}" <a@x.org>').mail_from
    mails.enqueue("pia@example.org", MailContent("Hello", "Good morning."))
    (sender,) = smtp.deliver()[0]["From"].addresses
    assert (sender.display_name, sender.addr_spec) == (name, "a@x.org")
