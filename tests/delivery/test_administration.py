"""The outbox page and the editor of mail texts."""

from datetime import timedelta

import pytest

from portal.core import i18n
from portal.delivery import mail_texts, mails, notifier, outbox
from portal.delivery.mail_texts import MailContent
from portal.models import LogEntry, now
from portal.models.delivery import CustomMailText, DeliveryEvent, DeliveryState
from portal.moderation import decisions
from portal.moderation import notifications as moderation_notifications
from tests.support.clients import text_of as page_text
from tests.support.factories import reload, report
from tests.support.mail import text_of

HELLO = MailContent("Hello", "Good morning.")


def test_error_is_shown_and_retry_sends(smtp, admin, web):
    smtp.refuse["gone@example.org"] = "550 <b>No such user</b>"
    row, browser = mails.enqueue("gone@example.org", HELLO), web(admin)
    smtp.deliver()
    page = browser.get("/outbox/?troubled=yes")
    assert "550 &lt;b&gt;No such user" in page.text
    assert "Outbox 1" in page_text(page)

    smtp.refuse.clear()
    browser.post(f"/outbox/retry/?id={row.id}")
    assert len(smtp.to("gone@example.org")) == 1
    assert "Outbox 1" not in browser.text("/outbox/")


def test_what_has_arrived_is_neither_retried_nor_cancelled(smtp, admin, api):
    client = api(admin)
    row = client.post("/outbox/test").json
    assert "Steward can reach you" in text_of(smtp.to(admin)[-1])
    for step in ("retry", "cancel"):
        assert client.post(f"/outbox/{row['id']}/{step}").status_code == 409


def test_retry_all_ends_the_pauses_but_leaves_refusals(smtp, clock, admin, api, web):
    smtp.refuse |= {"late@example.org": "451 Later", "gone@example.org": "550 Gone"}
    client = api(admin)
    for address in smtp.refuse:
        mails.enqueue(address, HELLO)
    smtp.deliver()
    smtp.refuse.clear()
    page = web(admin)
    assert "Retry all" in page.text("/outbox/")
    assert client.post("/outbox/retry").json == {"count": 1}
    assert [message.recipients for message in smtp.deliver()] == [["late@example.org"]]
    assert "Retry all" not in page.text("/outbox/")


def test_cancelling_tells_the_sender_and_removes_a_secret(admin, api):
    row = mails.enqueue("a@example.org", HELLO, reference="r", secret_until=now() + timedelta(1))
    failures = []
    with outbox.failed.connected_to(lambda row: failures.append(row.reference)):
        api(admin).post(f"/outbox/{row.id}/cancel")
    assert (reload(row).state, reload(row).body, failures) == (DeliveryState.CANCELLED, None, ["r"])


def test_without_a_server_mails_stay_readable_and_reading_is_logged(admin, member, web, api):
    secret = MailContent("Reset", "http://localhost/password/abc")
    row, browser = mails.enqueue(member, secret, secret_until=now() + timedelta(1)), web(admin)
    listing = browser.text("/outbox/")
    assert "No mail server is set up" in listing
    assert secret.body not in listing
    assert secret.body in browser.text(f"/outbox/details/?id={row.id}")
    assert api(admin).get(f"/outbox/{row.id}").json["body"] is None
    opened = LogEntry.select().where(LogEntry.event == DeliveryEvent.OPENED)
    assert [(e.user, e.about, e.key) for e in opened] == [(admin, member, str(row.id))] * 2


def test_edited_text_is_used_logged_and_can_be_reset(smtp, admin, member, web):
    browser, query = web(admin), f"?id={moderation_notifications.CONFIRMED.key}&language=en"
    browser.post(f"/mail-texts/edit/{query}", subject="Well done, {recipient}", body="See {link}")
    submission = decisions.confirm(report(member).id, actor=admin)
    (mail,) = smtp.to(member)
    assert mail["Subject"] == "Well done, pia"
    assert text_of(mail).count(f"/submissions/{submission.id}") == 1
    assert LogEntry.get(target="steward_mail_wording").old["subject"] == "Confirmed: {title}"
    browser.post(f"/mail-texts/reset/{query}")
    assert (
        moderation_notifications.CONFIRMED.wording()
        == moderation_notifications.CONFIRMED.standard()
    )


@pytest.mark.parametrize(
    ("subject", "body", "field", "cause"),
    [
        ("News", "{list} {password}", "body", "There is no placeholder {password}."),
        ("News", "Nothing here", "body", "The text must contain {list}."),
        ("{list}", "{list}", "subject", "Put {list} in the text only."),
        ("News\nBcc: a@example.org", "{list}", "subject", "Keep it to one line."),
        (" ", "{list}", "subject", "This is required."),
    ],
)
def test_bad_wording_is_refused_at_its_field(subject, body, field, cause, admin, api):
    answer = api(admin).patch(f"/mail-texts/{notifier.SUMMARY.key}/en", subject=subject, body=body)
    assert answer.json["errors"][field].startswith(cause)
    assert CustomMailText.select().count() == 0


@pytest.mark.parametrize("language", i18n.LANGUAGES)
def test_every_standard_text_would_pass_the_editor(language):
    faults = {}
    with i18n.use_language(language):
        for text in mail_texts.declared():
            try:
                text.parse_subject(str(text.subject))
                text.parse_body(str(text.body))
            except ValueError as error:
                faults[text.key] = str(error)
    assert faults == {}
