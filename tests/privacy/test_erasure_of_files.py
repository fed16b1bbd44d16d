"""Erasing somebody from mails, attachments, letters, uploads, settings and others' profiles."""

import gzip
import io
import re
import zipfile
from email.message import EmailMessage

import pytest
from reportlab.pdfgen.canvas import Canvas

from portal import settings
from portal.accounts import details, users
from portal.delivery import mails
from portal.delivery.mail_texts import MailContent
from portal.imports import uploads
from portal.mentions import in_files
from portal.mentions.terms import Blanker
from portal.models import LogEntry, UserAttribute
from portal.models.statements import InboxMail, StatementFile, Task
from portal.moderation import record_changes
from portal.privacy import erasure
from portal.statements import attachments, definition_versions, dispatch, inbox, letters, stationery
from tests.privacy.traces import HOME, TRACES, traces
from tests.support import statements
from tests.support.commands import steward
from tests.support.factories import OPERATOR, PASSWORD, make_user, reload
from tests.support.statements import DEFINITION, Office, text_in

CONTACT = {
    "contact_name": "Zebulon Jürgensmann",
    "contact_street": "17 Quillon Row",
    "contact_postal_code": "ZQ9 4XK",
    "contact_city": "Ulmby",
    "contact_email": "zeb.j@example.org",
}


def pdf(text, author=""):
    canvas = Canvas(file := io.BytesIO())
    canvas.setAuthor(author)
    for _page in range(2):
        canvas.drawString(50, 20, text)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def office_file(xml):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", xml)
    return file.getvalue()


def mail(text, sender="Imogen <i@example.org>", cte="base64", charset="utf-8", **files):
    message = EmailMessage()
    message["From"], message["Subject"], message["Message-ID"] = sender, "Plan", "<1@example.org>"
    message.set_content(text, cte=cte, charset=charset)
    for name, content in files.items():
        message.add_attachment(content, "application", "octet-stream", filename=name)
    return message.as_bytes()


def tick_everything(page, user):
    shown = page.get(url := f"/erasures/erase/?id={user.id}").text
    boxes = {"place": re.findall('name="place" value="([^"]*)"', shown)}
    return page.post(url, boxes, present=PASSWORD, follow=True)


def test_no_table_and_no_file_knows_the_person_afterwards(web, admin, person, editor):
    office, plan = Office(), pdf("A plan of the pipes")
    definition_versions.save(
        DEFINITION | {"selects": {"size": {"zebj": "Ask Zebulon"}}}, actor=OPERATOR
    )
    stationery.change(actor=OPERATOR, letterhead=("head.pdf", pdf("Chair: Z. Jürgensmann")))
    files = {
        "zebulon.txt": "Ring 020 7946 0321 about the gate".encode("utf-16"),
        "form.docx": office_file("<w:t>Jürg</w:t><w:t>ensmann</w:t>"),
        "plan.pdf": plan,
    }
    raw = mail("I live at 17 Quillon Row.", "Zebulon Jürgensmann <zeb.j@example.org>", **files)
    request, _is_new = inbox.add(raw, actor=OPERATOR)
    inbox.add(mail("Ask Jürgensmann.", cte="quoted-printable", charset="latin-1"), actor=OPERATOR)
    sent = office.at(Task.FINALISE, mail_id=request.id, **CONTACT)
    office.write(sent, statements.text("Dear Zebulon, we agree."))
    dispatch.by_post(office.carry(sent, Task.DISPATCH).id, Task.DISPATCH, actor=office.official)
    enclosure = mails.Attachment("a.pdf", pdf("For Zebulon"))
    mails.enqueue("i@example.org", MailContent("Plan", "Enclosed."), attachments=[enclosure])
    uploads.add("product", "jam.csv", io.BytesIO(b"name\nZebulon's jam\n"), {}, actor=editor)
    record_changes.create("product", {"name": "Jam by Zebulon"}, actor=admin)
    settings.change(
        {"deny_text": "Complain to Zebulon.", "credit_unit": "zebj-coins-of-gold-x"}, actor=admin
    )
    care_of = {"street": "Mill Lane", "house_number": "1", "postal_code": "1", "locality": "Combe"}
    home = details.addresses.add(care_of | {"extra_line": "c/o Jürgensmann"}, actor=editor)
    details.attributes.add({"key": "friend", "value": "Zebulon\nImogen"}, actor=editor)
    users.change(editor.id, {"alias": "Zebulon's aunt", "first_name": "Edda"}, actor=editor)
    holders = ("mail_source", "statement_file", "statement_letter", "stationery", "upload_part")
    assert {f"steward_{name}" for name in (*holders, "outgoing_file", "setting")} < set(traces())

    page = web(admin)
    preview = page.text(f"/erasures/erase/?id={person.id}")
    for step in ("attachment form.docx", "replace the sent letter", "plain letterhead", "jam.csv"):
        assert step in preview
    assert "plan.pdf" not in preview
    assert "Mentions remain" not in tick_everything(page, person).text

    assert traces() == []
    left = inbox.read(reload(request))
    assert (left.text, left.message_id) == ("I live at [erased].", "<1@example.org>")
    assert [each.name for each in left.attachments] == ["[erased].txt", "form.docx.txt", "plan.pdf"]
    assert left.attachments[0].content.decode("utf-16") == "Ring [erased] about the gate"
    assert left.attachments[2].content == plan == StatementFile.get(name="plan.pdf").content
    assert "was removed" in text_in(letters.pdf_of(sent)[1])
    assert settings.Moderation.current().deny_text == "Complain to [erased]."
    assert settings.Rewards.current().credit_unit == ""  # blanked, it would be too long
    assert (reload(home).extra_line, reload(home).street) == ("c/o [erased]", "Mill Lane")
    assert (UserAttribute.get().value, str(reload(editor))) == (
        ["[erased]", "Imogen"],
        "[erased]'s aunt",
    )

    urls = [sent.path, "/statements/", *(f"/inbox/details/?id={each.id}" for each in InboxMail)]
    official = web(office.official)
    assert [url for url in urls if TRACES.search(official.text(url))] == []
    restated = LogEntry.select().where(LogEntry.event == "restated")
    urls = ["/settings/", "/log/", *(f"/log/details/?id={each.id}" for each in restated)]
    assert [url for url in urls if TRACES.search(page.text(url))] == []


def test_a_letter_that_has_not_left_is_handed_in_again(person):
    office = Office()
    statement = office.at(
        Task.DISPATCH, contact_name="Zebulon Jürgensmann", contact_email=person.email
    )
    assert not erasure.erase_myself(PASSWORD, actor=person)
    command = ("user", "erase", "zebj")
    assert "will not\tStatement “Mill Lane”" in steward(*command, "--dry-run").stdout
    assert "will\tStatement “Mill Lane”" in steward(*command, "--remove-files", "--dry-run").stdout
    assert "Done: Statement" in steward(*command, "--remove-files", "--yes").stderr
    assert (reload(statement).task, traces()) == (Task.FINALISE, [])
    assert "[erased]" in text_in(letters.pdf_of(office.carry(statement, Task.DISPATCH))[1])


def test_a_file_that_is_to_be_kept_stays_whole_and_is_reported(api, admin, person):
    office, content = Office(), pdf("Signed by Zebulon Oldname")
    statement = office.at(Task.DRAFT)
    attachments.add(statement.id, statement.task, "deed.pdf", content, actor=office.official)
    client = api(admin)
    (found,) = (each for each in client.items("/users/zebj/mentions") if each["removals"])
    assert (found["text"], found["removals"][0]["id"]) == ("Zebulon Oldname", "attachment:1")
    answer = client.post("/users/zebj/erase", present=PASSWORD, removals=[]).json
    assert (answer["removed"], answer["mentions_remain_in"]) == ([], ["Statements"])
    assert (StatementFile.get().content, traces()) == (content, ["steward_statement_file"])


def test_a_further_word_touches_nothing_that_the_preview_has_not_shown(web, admin, person):
    inbox.add(mail("Hello", scan=pdf("Thanks, Zippy")), actor=OPERATOR)
    page, url = web(admin), f"/erasures/erase/?id={person.id}"
    assert "remove the attachment scan" in page.post(url, words="Zippy", look="1").text
    assert "Look at those above" in page.post(url, words="Zippy", present=PASSWORD).text
    assert reload(person).is_active
    ticked = {"words": "Zippy", "searched": "Zippy", "term": "Zippy"}
    assert "has been erased" in page.post(url, ticked, present=PASSWORD, follow=True).text
    assert InboxMail.get().attachments[0]["name"] == "scan"


def test_a_namesake_keeps_their_name_even_if_it_is_chosen(person):
    twin = make_user("twin", first_name="Zebulon", last_name="Other", alias="Big Zebulon")
    home = details.addresses.add(HOME | {"name": "Zebulon Other"}, actor=twin)
    found = {each.text: each for each in erasure.preview(person.id, actor=OPERATOR)}
    assert (found["Zebulon"].is_suggested, found["Zebulon"].stays_in) == (False, ["Users"])
    assert erasure.erase(person.id, actor=OPERATOR, words=["Zebulon"]).remains_in == ["Users"]
    assert (str(reload(twin)), reload(home).name) == ("Big Zebulon", "Zebulon Other")


@pytest.mark.parametrize(
    ("content", "blanked"),
    [
        ("Grüße, Jürgensmann".encode("cp1252"), "Grüße, [erased]".encode("cp1252")),
        ("\ufeffJürgensmann".encode(), "\ufeff[erased]".encode()),
        ("\ufeffJürgensmann".encode("utf-16-be"), "\ufeff[erased]".encode("utf-16-be")),
        ("Ju\u0308rgensmann;1".encode(), b"[erased];1"),
        (b"<p>J&uuml;rgensmann</p>", None),
        (rb"{\rtf1 J\'fcrgensmann}", None),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x0c\0" + "Jürgensmann".encode("utf-16-le"), None),
        (gzip.compress(office_file("<c>Pia</c><c>Jürgensmann</c>"), mtime=0), None),
        (mail("Hello", inner=mail("Hello", "Jürgensmann <j@example.org>")), None),
        (pdf("Nothing", author="Jürgensmann"), None),
        (b"PK\3\4 cut off, by J\xc3\xbcrgensmann", None),
    ],
    ids=lambda value: "",
)
def test_a_name_is_found_in_a_file_and_blanked_only_in_plain_text(content, blanked):
    blanker = Blanker(["Jürgensmann", "Absent Name"])
    assert {hit.term for hit in in_files.hits(io.BytesIO(content), blanker)} == {"Jürgensmann"}
    assert in_files.blanked(content, blanker) == blanked
