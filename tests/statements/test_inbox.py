import pytest

from portal.core.errors import Conflict
from portal.models import database
from portal.models.statements import InboxMail, Statement
from portal.statements import attachments, details, imap, inbox, jobs
from tests.support.probes import at_once
from tests.support.statements import request_mail, staff


def new_mails(client):
    return {mail["subject"]: mail["id"] for mail in client.items("/inbox")}


@pytest.mark.parametrize("lacking", [(), ("MOVE",), ("MOVE", "UIDPLUS")])
def test_moving_one_mail_leaves_every_other(lacking, mailbox, office, api, monkeypatch):
    begin = imap.Mailbox.__init__

    def on_an_older_server(self, *arguments):
        begin(self, *arguments)
        self.capabilities = [each for each in self.capabilities if each not in lacking]

    monkeypatch.setattr(imap.Mailbox, "__init__", on_an_older_server)
    plan, junk, seen, flagged = map(request_mail, ("Plan", "Junk", "Seen", "Flagged"))
    mailbox.deliver(flagged, flags=r"(\Deleted)")
    mailbox.deliver(seen, flags=r"(\Seen)")
    mailbox.deliver(plan, junk)
    client = api(office.official)
    ids = new_mails(client)
    assert (list(ids), Statement.select().count()) == (["Junk", "Plan", "Seen", "Flagged"], 0)

    assert client.post("/process/statements", mail=ids["Plan"]).status_code == 201
    assert client.post(f"/inbox/{ids['Junk']}/discard").status_code == 200
    assert (mailbox.mails("PROCESSED"), mailbox.mails("OTHER")) == ([plan], [junk])
    only_flagged = [plan, junk] if "UIDPLUS" in lacking else []
    assert mailbox.mails("INBOX") == [flagged, seen, *only_flagged]
    assert list(new_mails(client)) == ["Seen", "Flagged"]


def test_folders_alone_say_what_is_new(mailbox, office, api):
    client = api(office.official)
    mailbox.deliver(request_mail("Plan"))
    client.post(f"/inbox/{new_mails(client)['Plan']}/discard")
    assert new_mails(client) == {}
    mailbox.move_all("OTHER", "INBOX")
    assert list(new_mails(client)) == ["Plan"]
    mailbox.move_all("INBOX", "OTHER")
    assert new_mails(client) == {}


@pytest.mark.parametrize("renumbered", [False, True])
def test_a_crash_before_the_move_neither_loses_nor_doubles(
    renumbered, mailbox, office, api, monkeypatch
):
    mailbox.deliver(raw := request_mail("Plan"))
    client = api(office.official)
    mail_id = new_mails(client)["Plan"]

    def crash():
        raise SystemExit

    monkeypatch.setattr(inbox, "move_soon", crash)
    with pytest.raises(SystemExit):
        details.start({}, actor=office.official, mail_id=mail_id)
    assert mailbox.mails("INBOX") == [raw]
    assert client.post("/process/statements", mail=mail_id).status_code == 409
    if renumbered:
        InboxMail.update(mailbox="an earlier UIDVALIDITY", uid=77).execute()

    jobs.poll_mailbox()
    assert (mailbox.mails("INBOX"), mailbox.mails("PROCESSED")) == ([], [raw])
    assert (new_mails(client), Statement.select().count()) == ({}, 1)


def test_nothing_touches_the_server_inside_a_transaction(mailbox, office, api, monkeypatch):
    mailbox.deliver(raw := request_mail("Plan"))
    client, connect, inside = api(office.official), imap.connected, []
    monkeypatch.setattr(
        imap, "connected", lambda: inside.append(database.in_transaction()) or connect()
    )
    body = {"mail": new_mails(client)["Plan"]}
    client.send("POST", "/process/statements", body, {"Idempotency-Key": "one"})
    jobs.poll_mailbox()
    assert (inside, mailbox.mails("PROCESSED")) == ([False, False], [raw])


def test_two_officials_start_one_statement(office):
    mail = inbox.add(request_mail(), actor=office.official)[0]
    people = (office.official, staff("otto", "statement-official"))
    results = at_once([lambda u=u: details.start({}, actor=u, mail_id=mail.id) for u in people])
    assert {type(each) for each in results} == {Statement, Conflict}


@pytest.mark.parametrize("message_id", ["<same@example.org>", None])
def test_a_forgotten_attachment_comes_from_the_right_mail(message_id, mailbox, office, api):
    mailbox.deliver(*(request_mail(n, message_id, plan=n.encode(), map=b"map") for n in "AB"))
    client = api(office.official)
    for subject, mail_id in new_mails(client).items():
        statement = office.at("draft", mail_id=mail_id, positions=[2])
        path = f"/process/statements/{statement.id}"
        assert client.get(path).json["message_id"] == message_id
        assert [each.name for each in attachments.without_content(statement)] == [
            "request.txt",
            "map.pdf",
        ]
        fetch = f"{path}/task/draft/attachments/from-mail"
        assert client.post(fetch, position=1, name="map.pdf").status_code == 409
        fetched = client.post(fetch, position=1, name="plan.pdf").json
        assert client.get(f"{path}/attachments/{fetched['id']}").text == subject
    assert len(mailbox.mails("PROCESSED")) == 2


def test_a_server_that_cannot_be_used_is_reported(mailbox, portal, office, web, api):
    mailbox.deliver(request_mail("Plan"))
    pages = web(office.official)
    assert "Plan" in pages.text("/inbox/")
    portal.imap_url = mailbox.url.replace("sesame", "barley")
    page = pages.text("/inbox/")
    assert ("refuses the name or password" in page, "Plan" in page) == (True, True)
    portal.imap_url, portal.ca_file = mailbox.url, None
    answer = api(office.official).get("/inbox")
    assert (answer.status_code, "CERTIFICATE_VERIFY_FAILED" in answer.json["detail"]) == (503, True)


def test_imaps_reads_and_moves_and_verifies_the_certificate(mailbox, portal, office, api):
    mailbox.deliver(raw := request_mail("Plan"))
    portal.imap_url, client = mailbox.tls_url, api(office.official)
    client.post(f"/inbox/{new_mails(client)['Plan']}/discard")
    assert (mailbox.mails("INBOX"), mailbox.mails("OTHER")) == ([], [raw])
    portal.ca_file = None
    assert "CERTIFICATE_VERIFY_FAILED" in inbox.refresh()
