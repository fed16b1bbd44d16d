import email
import email.policy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.core import parsers
from portal.statements import mail_parser
from tests.support.commands import steward
from tests.support.factories import PUBLIC_DATA
from tests.support.statements import request_mail

# The subject, a piece of the text, and the attachments.
PUBLIC = {
    "imaptools_attachment_8bit": ("S19 IZM A7-342", "отдел расписания", ["Message01.eml"]),
    "imaptools_attachment_inline1": (
        "Познакомьтесь",
        "Здравствуйте",
        ["blank.png", "sm-ok.png", "logo.png"],
    ),
    "imaptools_base": ("Соберите всю почту", "Здравствуйте!", ["collector.jpg"]),
    "imaptools_forwarded_message": ("статус", "", ["статус.eml"]),
    "mail_attachment_content_disposition": ("testing", "first part", ["api.rb"]),
    "mail_attachment_content_location": ("testing", "first part", ["Photo25.jpg"]),
    "mail_attachment_message_rfc822": ("testing", "first part", ["ForwardedMessage.eml"]),
    "mail_attachment_only_email": ("JUST contains", "", ["blah.gz"]),
    "mail_attachment_pdf": ("🎉 Unicode", "another PDF", ["broken.pdf"]),
    "mail_attachment_with_encoded_name": ("Fwd", "vcards", ["01 Quien Te Dij_at. Pitbull.mp3"]),
    "mail_basic_email": ("Testing 123", "Plain email.", []),
    "mail_email_with_similar_boundaries": ("Xxxxxx", "Test", ["LOGO.png"]),
    "mail_example03": ("", "Hi everyone.", []),
    "mail_japanese_iso_2022": ("まみむめも", "すみません", []),
    "mail_raw_email": ("한국말로", "대부분의", []),
    "mail_raw_email10": ("", "Envoyé", []),
    "mail_raw_email_with_nested_attachment": ("Testing", "a test", ["truncated.png", "smime.p7s"]),
    "mail_utf8_headers": ("Säying Hello", "body", []),
}


@pytest.mark.parametrize("way", ["command", "server"])
def test_every_public_mail_is_listed_and_whole(way, request, api, admin):
    files = [PUBLIC_DATA / "mails" / f"{name}.eml" for name in PUBLIC]
    if not files[0].exists():
        pytest.skip("The public mails are not at hand.")
    assert sorted(files) == sorted(files[0].parent.glob("*.eml"))
    sent = [file.read_bytes() for file in files]
    if way == "server":
        request.getfixturevalue("mailbox").deliver(*sent)
        sent = request.getfixturevalue("mailbox").mails("INBOX")
    else:
        assert steward("inbox", "add", *files).exit_code == 0

    client = api(admin)
    listed = client.items("/inbox")[::-1]
    for mail, raw, (subject, piece, names) in zip(listed, sent, PUBLIC.values(), strict=True):
        assert (subject in mail["subject"], piece in mail["text"]) == (True, True), subject
        assert "\ufffd" not in mail["subject"] + mail["text"] + mail["sender"]
        assert "</" not in mail["text"]
        assert [each["name"] for each in mail["attachments"]] == names
        parts = [part.get_payload(decode=True) for part in email.message_from_bytes(raw).walk()]
        for each in mail["attachments"]:
            content = client.get(f"/inbox/{mail['id']}/attachments/{each['position']}").data
            if each["name"].endswith(".eml"):  # all that stands between two delimiters
                before, after = raw.replace(b"\r", b"").split(content.replace(b"\r", b""))
                assert (before[-2:], after[:3]) == (b"\n\n", b"\n--")
            else:
                assert content in parts


def test_the_command_adds_what_it_can_and_says_what_not(tmp_path, api, admin):
    (tmp_path / "a.eml").write_bytes(b"\xef\xbb\xbf" + request_mail("Größe"))
    (tmp_path / "b.eml").write_bytes(b"\xd0\xcf\x11\xe0 an Outlook file")
    result = steward("inbox", "add", tmp_path / "b.eml", tmp_path / "a.eml", tmp_path / "a.eml")
    assert (result.exit_code, result.stdout) == (1, "1\tGröße\n" * 2)
    assert "b.eml: This is no mail" in result.stderr
    assert [mail["sender"] for mail in api(admin).items("/inbox")] == [
        "Imogen Tarr <planning@example.org>"
    ]


@pytest.mark.parametrize("codec", ["cp1252", "utf-8"])
def test_text_that_is_called_latin_1_is_read_as_what_it_is(codec):
    raw = "Subject: Plan\nContent-Type: text/plain; charset=ISO-8859-1\n\nGrüße, 5 €"
    assert mail_parser.read(raw.encode(codec)).text == "Grüße, 5 €"


def test_html_is_reduced_to_its_text_and_links():
    html = (
        b"<style>p {}</style><script>x()</script><p>Gr&ouml;\xdfe <b>now</b></p>"
        b'<ul><li>one<li><a href="https://example.org/plan">the plan</a></ul>'
    )
    mail = mail_parser.read(b"Content-Type: text/html; charset=iso-8859-1\n\n" + html)
    assert mail.text == "Größe now\n\n• one\n• the plan (https://example.org/plan)"


def test_text_parts_are_joined_and_names_are_plain():
    mail = mail_parser.read(
        b"Subject: =?utf-8?b?R3LD?= =?utf-8?b?tsOfZQ==?=\n"
        b"Content-Type: multipart/mixed; boundary=b\n"
        b'\n--b\n\nOne\n--b\nContent-Type: image/png; name="../../x\xe2\x80\xaegnp.exe"\n\n\xff'
        b"\n--b\nContent-Type: image/png\n\nP\n--b\n\nTwo \x80 f\xfcr\n--b--\n"
    )
    assert (mail.subject, mail.text) == ("Größe", "One\n\nTwo € für")
    assert [(each.name, each.content) for each in mail.attachments] == [
        ("xgnp.exe", b"\xff"),
        ("attachment-2.png", b"P"),
    ]


PIECES = [
    *(b"\n", b"\n\n", b"\n--b\n", b"\nFrom: ", b"\nSubject: ", b"\nDate: ", b"\nContent-Type: "),
    *(b"multipart/mixed; boundary=b", b"text/html", b"message/rfc822", b"; charset=", b"; name*="),
    *(b"\nContent-Transfer-Encoding: base64", b"=?utf-16?b?", b"=?idna?q?", b"?=", b"hex", b"''"),
    *(b"<![", b"&#", b"(", b'"', b"@", b"; boundary*=", b"1 Jan 0001 00:00 +2359", b"%"),
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=4), max_size=25).map(b"".join))
def test_any_bytes_can_be_read_and_stored(raw):
    mail = mail_parser.read(raw)
    texts = [mail.subject, mail.sender_name, mail.sender_address, mail.text]
    assert parsers.is_storable("".join(texts + [each.name for each in mail.attachments]))
    assert all(each.name for each in mail.attachments)
