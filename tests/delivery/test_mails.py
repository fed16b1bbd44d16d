"""What reaches the mail server, and over what kind of connection."""

from datetime import timedelta

from portal.delivery import mails, outbox
from portal.delivery.mails import Attachment
from portal.delivery.texts import Wording
from portal.models import now
from portal.models.delivery import Channel, Progress
from tests.support.factories import reload
from tests.support.mail import link_in, text_of

HELLO = Wording("Hello", "Good morning.")


def test_mail_arrives_by_starttls(smtp, member):
    row = mails.enqueue(member, Wording("Grüße", "Schön, dass du da bist.\n.\nBis bald"))
    (message,) = smtp.deliver()
    assert (message.sender, message.recipients) == ("no-reply@example.org", ["pia@example.org"])
    assert message["Subject"] == "Grüße"
    assert text_of(message) == "Schön, dass du da bist.\n.\nBis bald\n"
    assert reload(row).state is Progress.DELIVERED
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
    row = mails.enqueue("new@example.org", Wording("Hi", link), secret_until=now() + timedelta(1))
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
    assert ended == [("a", Progress.FAILED, "550 No such user"), ("b", Progress.DELIVERED, None)]
