"""The inbox on a real Dovecot: namespaces, passwords, and mails that cannot be fetched."""

import base64
from datetime import timedelta

import pytest

from portal.models.statements import MailSource
from portal.statements import inbox, mail_parser
from tests.support.statements import request_mail


def listed(client, query=""):
    return {mail["subject"]: mail for mail in client.items(f"/inbox{query}")}


@pytest.mark.parametrize(
    ("prefix", "separator"),
    [("INBOX.", "."), ("INBOX/", "/"), ("", "."), ("", "/"), ("My mail/", "/")],
)
def test_folders_follow_the_namespace(prefix, separator, dovecot, office, api):
    server, client = dovecot(prefix=prefix, separator=separator), api(office.official)
    plan, junk = request_mail("Plan"), request_mail("Junk")
    server.deliver(plan)
    server.deliver(junk)
    found = listed(client)
    assert client.post("/process/statements", mail=found["Plan"]["id"]).status_code == 201
    assert client.post(f"/inbox/{found['Junk']['id']}/discard").status_code == 200
    folders = ("INBOX", f"{prefix}PROCESSED", f"{prefix}OTHER")
    assert [server.mails(folder) for folder in folders] == [[], [plan], [junk]]
    assert listed(client) == {}


def test_of_several_namespaces_the_one_under_inbox_gets_the_folders(dovecot, office, api):
    others = (("private", "Archive."), ("public", "Team."))
    more = "".join(
        f"namespace {kind} {{\n type = {kind}\n prefix = {prefix}\n separator = .\n"
        f" location = maildir:~/{kind}\n}}\n"
        for kind, prefix in others
    )
    server, client = dovecot(prefix="INBOX.", more=more), api(office.official)
    server.deliver(junk := request_mail("Junk"))
    client.post(f"/inbox/{listed(client)['Junk']['id']}/discard")
    assert server.mails("INBOX.OTHER") == [junk]


@pytest.mark.parametrize("mechanisms", ["plain", "login"])
def test_password_may_have_umlauts(mechanisms, dovecot, portal, office, api):
    more = "imap_capability = IMAP4rev1"
    dovecot(password="Grüße€", mechanisms=mechanisms, more=more).deliver(request_mail("Plan"))
    assert inbox.refresh() is None
    assert list(listed(api(office.official))) == ["Plan"]


@pytest.mark.parametrize("on_failure", ["disconnect-immediately", "no-after"])
def test_unreadable_mail_is_reported_passed_over_and_fetched_once_it_can_be(
    on_failure, dovecot, office, api, web, clock
):
    server = dovecot(more=f"imap_fetch_failure = {on_failure}")
    files = [server.deliver(request_mail(subject)) for subject in ("Before", "Broken", "After")]
    files[1].chmod(0)
    client, pages = api(office.official), web(office.official)
    assert inbox.refresh() is None
    found = listed(client)
    broken = found[""]
    assert {subject: mail["problem"] for subject, mail in found.items()} == {
        "Before": None,
        "": "unreadable",
        "After": None,
    }
    assert "Internal error" in broken["error"]
    assert "Unreadable" in pages.text("/inbox/")
    assert "Internal error" in pages.text(f"/inbox/details/?id={broken['id']}")
    refusal = client.post("/process/statements", mail=broken["id"])
    assert (refusal.status_code, "could not be read" in refusal.json["detail"]) == (409, True)

    files[1].chmod(0o600)
    assert "Broken" not in listed(client)
    clock.shift(timedelta(minutes=2))
    mended = listed(client)["Broken"]
    assert (mended["id"], mended["problem"], mended["error"]) == (broken["id"], None, None)
    assert client.post("/process/statements", mail=broken["id"]).status_code == 201


def test_huge_mail_is_reported_and_not_downloaded(dovecot, office, api, web, monkeypatch):
    monkeypatch.setattr(inbox, "LARGEST_MAIL", 1 << 20)
    server, client = dovecot(), api(office.official)
    server.deliver(raw := request_mail("Huge", plan=bytes(1 << 20)))
    server.deliver(request_mail("After"))
    found = listed(client)
    assert MailSource.select().count() == 1
    huge = found["Huge"]
    assert (huge["problem"], found["After"]["problem"]) == ("too_large", None)
    assert huge["sender"] == "Imogen Tarr <planning@example.org>"
    page = web(office.official).text(f"/inbox/details/?id={huge['id']}")
    assert ("larger than 1 MB" in page, "Start a statement" in page) == (True, False)
    client.post(f"/inbox/{huge['id']}/discard")
    assert server.mails("OTHER") == [raw]


def test_mail_from_a_file_has_no_problem(office, api):
    content = base64.b64encode(request_mail()).decode()
    added = api(office.official).post("/inbox", content=content).json
    assert (added["problem"], added["error"]) == (None, None)


def test_mail_that_steward_fails_on_is_passed_over(mailbox, office, api, monkeypatch):
    read = mail_parser.read
    monkeypatch.setattr(mail_parser, "read", lambda raw: 1 / 0 if b"Odd" in raw else read(raw))
    mailbox.deliver(request_mail("Odd"), request_mail("After"))
    assert inbox.refresh() is None
    problems = [mail["problem"] for mail in api(office.official).items("/inbox")]
    assert problems == [None, "unreadable"]


def test_move_that_the_server_refuses_is_reported_and_holds_up_no_other(dovecot, office, api, web):
    server, client = dovecot(), api(office.official)
    server.deliver(request_mail("Junk"))
    server.deliver(plan := request_mail("Plan"))
    (closed := server.folder / "mail/.OTHER").mkdir(0)
    found = listed(client)
    client.post(f"/inbox/{found['Junk']['id']}/discard")
    client.post("/process/statements", mail=found["Plan"]["id"])
    assert server.mails("PROCESSED") == [plan]
    assert listed(client, "?folder=OTHER")["Junk"]["error"]
    assert "refuses to move" in web(office.official).text("/inbox/")

    closed.rmdir()
    assert listed(client, "?folder=OTHER")["Junk"]["error"] is None
    assert server.mails("INBOX") == []
