import io
import json
import zipfile
from datetime import timedelta

import pytest

from portal.core import signals
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import now
from portal.models.delivery import Notification
from portal.models.statements import DispatchMethod, Task
from portal.statements import (
    attachments,
    claims,
    details,
    dispatch,
    jobs,
    layout,
    letters,
    notifications,
    stationery,
    workflow,
)
from portal.statements.permissions import Role
from tests.support.clients import field_value, text_of
from tests.support.factories import OPERATOR, reload
from tests.support.mail import text_of as body_of
from tests.support.probes import at_once, recorded_queries
from tests.support.statements import Office, block, staff, text, text_in


def test_a_negative_response_is_approved_and_sent(office, statement_smtp):
    statement = office.carry(office.at("negative-response"), "approve")
    workflow.send_back(statement.id, "approve", "Be kinder.", actor=office.approver)
    assert reload(statement).task is Task.NEGATIVE_RESPONSE
    assert "Be kinder." in Notification.get(user=office.official).body
    office.carry(statement, "dispatch")
    dispatch.by_mail(statement.id, "dispatch", actor=office.official)
    with pytest.raises(Conflict, match="on its way"):
        dispatch.by_mail(statement.id, "dispatch", actor=office.official)
    (reply,) = statement_smtp.to("planning@example.org")
    assert "We are not affected" in text_in(next(reply.iter_attachments()).get_content())
    assert (reload(statement).task, reload(statement).sent_by) == (
        Task.FINISHED,
        DispatchMethod.MAIL,
    )


@pytest.mark.parametrize("address", [None, "gone@example.org"])
def test_without_an_address_or_delivery_the_letter_goes_by_post(
    address, office, statement_smtp, web
):
    statement, pages = office.at("finalise", contact_email=address), web(office.official)
    for content, enclosed in ((b"one", True), (b"two", True), (b"internal", False)):
        attachments.add(
            statement.id, "finalise", "map.txt", content, actor=office.official, enclosed=enclosed
        )
    assert pages.get(f"{statement.path}/bundle").status_code == 409
    office.carry(statement, "dispatch")
    statement_smtp.refuse[address] = "550 No such user"
    pages.post(f"{statement.path}/dispatch/send")
    assert statement_smtp.deliver() == []
    assert ("No such user" if address else "no e-mail address") in pages.text(statement.path)
    assert reload(statement).task is Task.DISPATCH

    archive = zipfile.ZipFile(io.BytesIO(pages.get(f"{statement.path}/bundle").data))
    assert {name: archive.read(name) for name in archive.namelist()} == {
        "statement-1.pdf": letters.pdf_of(statement)[1],
        "map.txt": b"one",
        "map (2).txt": b"two",
    }
    pages.post(f"{statement.path}/dispatch/mark-sent")
    assert (reload(statement).task, reload(statement).sent_by) == (
        Task.FINISHED,
        DispatchMethod.POST,
    )


def test_what_was_approved_is_what_is_sent(office, statement_smtp, api, clock):
    statement = office.at("approve")
    approved = api(office.approver).get(f"/process/statements/{statement.id}/letter").data
    stationery.change(actor=OPERATOR, document=layout.DEFAULT | {"language": "de", "closing": {}})
    clock.shift(timedelta(days=3))
    office.carry(statement, "dispatch")
    dispatch.by_mail(statement.id, "dispatch", actor=office.official)
    assert next(statement_smtp.deliver()[0].iter_attachments()).get_content() == approved


def test_departments_take_turns_and_keep_to_their_own_attachments(office):
    gas, both = staff("greta", Role.DIVISION, "Gas"), staff("bo", Role.DIVISION, "Gas", "Water")
    statement = office.at("draft")
    theirs = attachments.add(statement.id, "draft", "a.txt", b"a", actor=office.official)
    workflow.complete(statement.id, "draft", actor=office.official)
    at = (statement.id, "contribute")
    claims.claim(*at, actor=both)
    with pytest.raises(Conflict, match="bo is working"):
        claims.claim(*at, actor=gas)
    with pytest.raises(NotAllowed, match="that you added"):
        attachments.remove(*at, theirs.id, actor=both)
    attachments.remove(*at, attachments.add(*at, "b.txt", b"b", actor=both).id, actor=both)
    with pytest.raises(Invalid, match="Gas, Water"):
        workflow.mark_done(*at, actor=both)
    assert workflow.mark_done(*at, actor=both, department="Gas").task is Task.CONTRIBUTE
    with pytest.raises(NotAllowed, match="none of your departments"):
        claims.claim(*at, actor=gas, take_over=True)
    assert workflow.mark_done(*at, actor=both).task is Task.FINALISE


def test_a_claim_lapses_when_idle_and_one_of_two_gets_it(office, clock):
    statement, other = office.at("draft"), staff("otto", Role.OFFICIAL)
    for _step in range(2):
        clock.shift(timedelta(minutes=29))
        office.write(statement, text("Still here."))
    clock.shift(timedelta(minutes=31))
    with pytest.raises(NotAllowed, match="Claim this task"):
        office.write(statement)
    jobs.lapse_claims()
    assert reload(statement).claimed_by is None
    results = at_once(
        [lambda u=u: claims.claim(statement.id, "draft", actor=u) for u in (other, office.official)]
    )
    assert sum(isinstance(each, Conflict) for each in results) == 1


def test_a_form_that_lost_its_claim_keeps_the_text_and_undoes_nobodys_work(office, web):
    statement, other = office.at("draft"), staff("otto", Role.OFFICIAL)
    pages, draft = web(office.official), f"{statement.path}/draft"
    base = field_value(pages.get(f"{draft}/details"), "base")
    claims.claim(statement.id, "draft", actor=other, take_over=True)
    details.change(statement.id, "draft", {"city": "Theirs"}, actor=other)
    letters.save(statement.id, "draft", {"blocks": [block("intro")]}, actor=other)
    assert pages.get(f"{draft}/text").location == "/"

    typed_details = {n: v or "" for n, v in json.loads(base).items()} | {
        "district": "Typed",
        "base": base,
    }
    typed_text = {"entry": "a", "a.kind": "text", "a.text": "Typed", "do": "save", "version": 1}
    for page, typed in (
        ("details", typed_details),
        ("text", typed_text),
        ("comment", {"text": "Typed"}),
    ):
        answer = pages.post(f"{draft}/{page}", typed)
        assert (answer.status_code, "Typed" in answer.text) == (403, True)
        assert "holds the claim" in text_of(answer)

    pages.post(f"{draft}/details", typed_details, reclaim=1)
    assert (reload(statement).city, reload(statement).district) == ("Theirs", "Typed")
    warned = pages.post(f"{draft}/text", typed_text)
    assert (warned.status_code, "replaces their text" in text_of(warned)) == (409, True)
    pages.post(f"{draft}/text", typed_text, version=field_value(warned, "version"))
    assert letters.draft_of(statement).arrangement.plain() == {"blocks": [text("Typed")]}


def test_the_end_of_a_task_notifies_as_configured(office, smtp, statement_smtp):
    gas, water = staff("greta", Role.DIVISION, "Gas"), staff("wanda", Role.DIVISION, "Water")
    wording = {
        "circles": ["departments", "approvers"],
        "subject": "No. {id}",
        "body": "{title} at {link}",
    }
    notifications.change("draft", wording, actor=OPERATOR)
    notifications.change("contribute", {"circles": []}, actor=OPERATOR)
    statement = office.at("finalise", departments=["Gas"])
    sent = smtp.deliver()
    assert sorted(mail.recipients[0] for mail in sent) == [office.approver.email, gas.email]
    assert (sent[0]["Subject"], sent[0].sender) == (f"No. {statement.id}", "no-reply@example.org")
    assert body_of(sent[0]).startswith(f"Mill Lane at http://localhost/statements/{statement.id}\n")
    assert (statement_smtp.messages, smtp.to(water)) == ([], [])


def test_lists_show_what_is_due_in_a_constant_number_of_queries(office, web, api):
    pages, counts = web(office.official), []
    for title, days in (("Later", 30), ("Soon", 3), ("Late", -1)):
        office.at("draft", title=title, due_on=now().date() + timedelta(days))
        with recorded_queries() as queries:
            page = pages.text("/statements/")
        counts.append(len(queries))
    assert len(set(counts)) == 1
    assert (
        page.index("Late ") < page.rindex("Overdue") < page.index("Soon") < page.rindex("Due soon")
    )
    listed = api(office.official).items("/process/statements?urgency=overdue&mine=true")
    assert [each["title"] for each in listed] == ["Late"]
    assert api(office.approver).items("/process/statements?mine=true") == []


def test_the_search_box_finds_a_finished_statement_and_only_for_its_readers(office, web, member):
    statement = office.at(Task.DISPATCH, title="Radio mast", departments=[])
    dispatch.by_post(statement.id, statement.task, actor=office.official)
    pages = web(office.official)
    assert "Radio mast" in pages.text("/search?q=mast")
    assert "Radio mast" not in pages.text("/statements/") + web(member).text("/search?q=mast")
    assert "Draft Finalise" in pages.text(statement.path)  # no department had to contribute


def test_the_sidebar_has_statements_only_where_they_are_used(web, admin, member):
    def links(user):
        page = web(user).get("/").text
        return [f'href="/{slug}/"' in page for slug in ("inbox", "statements", "statement-setup")]

    assert links(admin) == [False, False, True]
    office = Office()
    assert [links(user) for user in (admin, office.official, office.approver, member)] == [
        [True, True, True],
        [True, True, False],
        [False, True, False],
        [False, False, False],
    ]


def test_a_large_attachment_is_downloaded_whole_and_never_rendered(office, web):
    statement, pages, content = office.at("draft"), web(office.official), b"<script>" * 400_000
    pages.post(
        f"{statement.path}/draft/attachments", files=(io.BytesIO(content), "plän.html")
    ).request.input_stream.close()
    answer = pages.get(
        f"{statement.path}/attachments/{attachments.without_content(statement).get().id}"
    )
    assert (answer.data, answer.mimetype) == (content, "application/octet-stream")
    assert answer.headers["Content-Disposition"].startswith("attachment;")


def test_a_persons_comments_are_collected_and_erased(office):
    statement = office.at("draft")
    workflow.comment(statement.id, "draft", "Personal.", actor=office.official)
    assert "Personal." in str(
        [part for _receiver, part in signals.collecting.send(office.official)]
    )
    signals.erasing.send(office.official, actor=OPERATOR)
    assert [each.text for each in workflow.comments(statement)] == [None]
