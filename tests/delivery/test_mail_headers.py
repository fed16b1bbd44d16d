"""Subjects, names and file names arrive as they were written."""

import email
import email.utils
import random
from email.header import decode_header, make_header
from email.utils import parseaddr

from portal.delivery import mails
from portal.delivery.mail_texts import MailContent
from portal.delivery.mails import Attachment
from tests.support.mail import text_of

WORDS = (
    *("Änderung", "für", "Größe", "Straße", "über", "Bebauungsplan", "der", "Nr.", "12/3", "a"),
    *("„Süd“", "(neu)", "Lee,", "Re:", "50%", "a_b", "it's", "x;y", "<b>", "a@b", "日本語", "🙂"),
    *('"so"', "a\\b", "=?", "?=", "=?utf-8?q?x?=", "Donaudampfschifffahrt" * 4, "Ü" * 40),
)


def phrase(chance):
    words = WORDS if chance.random() < 0.7 else [word for word in WORDS if word.isascii()]
    return " ".join(chance.choices(words, k=chance.randint(1, 14)))


def display_name(message):
    """The newer parser puts a space between the encoded words of a name, against RFC 2047."""
    unfolded = dict(message.raw_items())["From"].replace("\r\n", "")
    return str(make_header(decode_header(parseaddr(unfolded)[0])))


def test_long_subjects_with_umlauts_keep_their_spaces(smtp):
    subjects = [f"{'x' * length} Änderung für Größe über Straße Süd" for length in range(30, 70, 3)]
    subjects.append("")
    for subject in subjects:
        mails.enqueue("pia@example.org", MailContent(subject, "Hello"))
    assert [message["Subject"] for message in smtp.deliver()] == subjects


def test_any_subject_name_and_file_name_arrives_intact(smtp, portal):
    chance = random.Random(2047)
    for _round in range(40):
        subject, name = phrase(chance), phrase(chance)
        file_names = [f"{phrase(chance)}.pdf" for _file in range(4)]
        portal.mail_from = f'"{email.utils.quote(name)}" <a@example.org>'
        files = [Attachment(file_name, b"%PDF") for file_name in file_names]
        mails.enqueue("pia@example.org", MailContent(subject, subject), attachments=files)
        (message,) = smtp.deliver()

        assert (message["Subject"], display_name(message)) == (subject, name)
        assert (message.sender, text_of(message)) == ("a@example.org", f"{subject}\n")
        parts = email.message_from_bytes(message.raw).get_payload()[1:]
        assert [part.get_filename() for part in parts] == file_names
        assert (message.raw.isascii(), message["MIME-Version"]) == (True, "1.0")
        assert max(map(len, message.raw.splitlines())) <= 78


def test_address_with_an_umlaut_is_sent_as_utf8(smtp):
    mails.enqueue("jürgen@example.org", MailContent("Grüße", "Hello"))
    (message,) = smtp.deliver()
    assert (message.recipients, message["Subject"]) == (["jürgen@example.org"], "Grüße")
    assert "To: jürgen@example.org".encode() in message.raw


def test_large_mail_keeps_lines_that_begin_with_a_dot(smtp):
    body = ".\n..x\n" * 20_000
    mails.enqueue("pia@example.org", MailContent("Dots", body))
    assert text_of(smtp.deliver()[0]) == body
